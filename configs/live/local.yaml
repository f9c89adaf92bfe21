# Settings for a trial with local.conf:  stpu run PLAN --config configs/live/local.yaml
broker: mqtt://127.0.0.1:18830
run_id: trial
speed: 600            # ten minutes a second
