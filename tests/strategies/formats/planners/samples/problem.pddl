(define (problem rounds)
  (:domain ward)
  (:objects ada bob - robot hall east west - room)
  (:init
    (in ada hall) (in bob hall)
    (= (charge ada) 9) (= (charge bob) 5) (= (speed ada) 2) (= (speed bob) 4)
    (at 4 (visiting)) (at 30 (not (visiting))))
  (:goal (and (served east) (served west))))
