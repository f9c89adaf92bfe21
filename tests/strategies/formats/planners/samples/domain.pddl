; Robots cross a door that someone holds open, and use charge to do so.
(define (domain ward)
  (:requirements :typing :durative-actions :fluents :timed-initial-literals)
  (:types robot room)
  (:predicates (in ?r - robot ?a - room) (open) (visiting) (served ?a - room))
  (:functions (charge ?r - robot) (speed ?r - robot))
  (:durative-action hold-door
    :parameters ()
    :duration (= ?duration 20)
    :condition (and)
    :effect (and (at start (open)) (at end (not (open)))))
  (:durative-action drive
    :parameters (?r - robot ?a ?b - room)
    :duration (= ?duration (/ 10 (speed ?r)))
    :condition (and (at start (in ?r ?a)) (at start (>= (charge ?r) 4)) (over all (open)))
    :effect (and (at start (not (in ?r ?a))) (at end (in ?r ?b)) (at end (decrease (charge ?r) 4))))
  (:action serve
    :parameters (?r - robot ?a - room)
    :precondition (and (in ?r ?a) (visiting))
    :effect (served ?a)))
