# Settings for a vehicle behind mosquitto.conf. Flags and STPU_* variables go before these.
# Paths count from this file's folder.
broker: mqtts://localhost:8883
run_id: rover1
username: executive
password_file: executive.password    # or set STPU_PASSWORD
ca: ca.crt
# cert: executive.crt                # if the broker demands a client certificate
# key: executive.key
keepalive: 5                         # seconds; a dead line is noticed after about twice this

journal: rover1.journal              # the same command resumes the run after a crash
sync: true                           # and after a power cut
confirm: true                        # a command counts only once the plant confirms it
wait_for_start: true
on_violation: replan
tolerance: 0.25                      # seconds; above the radio's usual round trip
patience: 600                        # seconds that an event or the line may be overdue
