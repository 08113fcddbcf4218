# Inference on GPU nodes, with no worker while there is no work. Needs KEDA.
autoscaling:
  mode: keda
workers:
  inference:
    gpus: 1
    replicas: 0
    maxReplicas: 2
    nodeSelector:
      nvidia.com/gpu.present: "true"
