from dispatcher.follower import Follower as Follower
