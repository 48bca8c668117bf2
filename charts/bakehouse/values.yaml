# docs/deploying.md explains these. values.schema.json checks them.

# Where you pushed the images of deploy/Dockerfile: PREFIX/bakehouse-coordinator:TAG and PREFIX/bakehouse-agent:TAG.
images:
  prefix: ""
  # The chart's appVersion by default.
  tag: ""
  pullPolicy: IfNotPresent
  pullSecrets: []

clusterDomain: cluster.local

tokens:
  # A Secret with the keys admin-token, agent-token, build-token, metrics-token and credentials-key, which encrypts the
  # teams' fetch credentials. Without one, they are generated.
  existingSecret: ""

# TLS on the coordinator, and on the bundled NATS and MinIO.
tls:
  enabled: true
  # A Secret with tls.crt, tls.key and ca.crt. Without one, an authority and a certificate are generated.
  existingSecret: ""
  # Further names for the generated certificate, such as a load balancer's.
  extraNames: []

coordinator:
  replicas: 2
  # The pods run no coordinator, so that `bakehouse farm restore` can run in one.
  maintenance: false
  # An account of yours, for s3.useRole.
  serviceAccountName: ""
  # Further settings, as in BAKEHOUSE_TASK_TIMEOUT: "14400". docs/configuration.md lists them.
  env: {}
  service:
    type: ClusterIP
    annotations: {}
  resources:
    requests: { cpu: 500m, memory: 512Mi }
    limits: { cpu: "2", memory: 2Gi }
  nodeSelector: {}
  tolerations: []

# What every pool has unless it says otherwise.
agentDefaults:
  replicas: 2
  slots: 4
  # The agent's image, where it is made from a team's own build image.
  image: ""
  # The name that `bakehouse build --image` gives for that system. Pools with one name must have the same tools.
  buildImage: default
  # For `bakehouse build --label`.
  labels: {}
  # How long an agent that must stop may take to finish its recipes.
  drainSeconds: 1800
  work:
    # A volume claim for each agent; otherwise an emptyDir of this size.
    persistent: true
    size: 200Gi
    storageClass: ""
  # `userNamespace` needs Kubernetes 1.33 and no privilege. `privileged` is for clusters that lack user namespaces.
  isolation: userNamespace
  # Needs KEDA, and a Prometheus that scrapes the coordinator.
  autoscaling:
    enabled: false
    minReplicas: 1
    maxReplicas: 10
  env: {}
  resources:
    requests: { cpu: "4", memory: 16Gi }
    limits: { cpu: "4", memory: 16Gi }
  nodeSelector: {}
  tolerations: []

# By name. Set one to null to remove it.
agentPools:
  default: {}

nats:
  bundled: true
  image: nats:2.11.8-alpine
  # Servers if bundled, and in any case the copies of the farm's state: 1, 3 or 5.
  # To change a bundled NATS from one server to several, or back, take the steps in docs/operating.md.
  replicas: 1
  # Bundled: a Secret with the key nats-password, in place of a generated one.
  # External: a Secret with the key nats-url, as in tls://USER:PASSWORD@HOST:4222.
  existingSecret: ""
  storage: { size: 20Gi, storageClass: "" }
  resources:
    requests: { cpu: 250m, memory: 256Mi }
    limits: { cpu: "2", memory: 1Gi }

s3:
  # One MinIO server.
  bundled: true
  image: pgsty/silo:RELEASE.2026-11-12T00-00-00Z
  # External: https://HOST[:PORT]/BUCKET[?region=NAME]
  url: ""
  # Where clients reach the store, if not where agents do. An ingress for the store sets it.
  publicUrl: ""
  # A Secret with the keys s3-access-key and s3-secret-key. An external store needs it, or useRole.
  existingSecret: ""
  # External: take the credentials of coordinator.serviceAccountName, or of the node.
  useRole: false
  storage: { size: 500Gi, storageClass: "" }
  resources:
    requests: { cpu: 500m, memory: 1Gi }
    limits: { cpu: "4", memory: 4Gi }

tracing:
  # One Jaeger, which keeps traces in memory.
  bundled: true
  image: jaegertracing/jaeger:2.12.0
  # External: an OTLP/HTTP endpoint. With neither there is no tracing.
  endpoint: ""
  # The link that builds print, with {traceId} in it.
  traceUrl: ""
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { cpu: "1", memory: 2Gi }

# Each host that is set gets an Ingress. The annotations that ingress-nginx needs are added.
ingress:
  className: ""
  grpcHost: ""
  webHost: ""
  # For the bundled MinIO.
  s3Host: ""
  # The certificate for these hosts.
  tlsSecret: ""
  annotations: {}

# Each host that is set gets a Gateway API route. With TLS, that needs Gateway API 1.4 for BackendTLSPolicy.
gateway:
  # The Gateway that has the certificates for these hosts, as in [{ name: public, namespace: gateways }].
  parentRefs: []
  grpcHost: ""
  webHost: ""
  # For the bundled MinIO.
  s3Host: ""
  # With tls.existingSecret: a ConfigMap with the same ca.crt.
  caConfigMap: ""

networkPolicy:
  enabled: true
  # Agents and their tasks reach the farm, DNS and every address but these.
  deniedRanges: [10.0.0.0/8, 100.64.0.0/10, 169.254.0.0/16, 172.16.0.0/12, 192.168.0.0/16]
  # Egress rules for private git servers, mirrors, or an external store or collector.
  agentEgress: []

metrics:
  serviceMonitor:
    enabled: false
    labels: {}
  # Where autoscaling asks for the queue's depth.
  prometheusUrl: ""

gc:
  enabled: true
  schedule: "30 3 * * *"
  # Arguments of `bakehouse cache gc`.
  args: []
