from dispatcher.core.follower import Follower as Follower
