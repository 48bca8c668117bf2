{{- $all := list . "agent" }}
{{- range $name, $pool := include "bakehouse.pools" . | fromYaml }}
{{- $self := list $ "agent" (printf "agent-%s" $name) }}
{{- $labels := list }}
{{- range $key, $value := merge (dict) $pool.labels (dict "pool" $name) }}{{ $labels = append $labels (printf "%s=%s" $key $value) }}{{ end }}
{{- $env := dict "BAKEHOUSE_FARM" (include "bakehouse.farm" $) "BAKEHOUSE_HTTP_LISTEN" "0.0.0.0:7422" "BAKEHOUSE_SANDBOX" "bubblewrap" }}
{{- $_ := set $env "BAKEHOUSE_TOKEN_FILE" "/etc/bakehouse/agent-token" }}
{{- $_ := set $env "BAKEHOUSE_METRICS_TOKEN_FILE" "/etc/bakehouse/metrics-token" }}
{{- $_ := set $env "BAKEHOUSE_SLOTS" (int $pool.slots) }}
{{- $_ := set $env "BAKEHOUSE_IMAGE" $pool.buildImage }}
{{- $_ := set $env "BAKEHOUSE_LABELS" (join "," $labels) }}
{{- $_ := set $env "BAKEHOUSE_DRAIN_TIMEOUT" (int $pool.drainSeconds) }}
{{- /* An emptyDir shows the size of the node's disk, and the pod is evicted when it outgrows its own. */}}
{{- if not $pool.work.persistent }}{{ $_ := set $env "BAKEHOUSE_KEEP_WORK_SIZE" (printf "%d%s" (max 1 (div (regexFind "^[0-9]+" (toString $pool.work.size)) 4)) (regexFind "[KMGT]i?$" (toString $pool.work.size))) }}{{ end }}
{{- if $.Values.tls.enabled }}{{ $_ := set $env "BAKEHOUSE_CA" "/etc/bakehouse/ca.crt" }}{{ end }}
{{- with include "bakehouse.otlp" $ }}{{ $_ := set $env "OTEL_EXPORTER_OTLP_ENDPOINT" . }}{{ end }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
  annotations:
    ignore-check.kube-linter.io/unsafe-proc-mount: Each sandbox mounts a /proc of its own, which a masked one forbids.
spec:
  {{- if not $pool.autoscaling.enabled }}
  replicas: {{ $pool.replicas }}
  {{- end }}
  serviceName: {{ include "bakehouse.name" $ }}-agent
  podManagementPolicy: Parallel
  # A work volume holds only caches.
  persistentVolumeClaimRetentionPolicy: { whenDeleted: Delete, whenScaled: Delete }
  selector:
    matchLabels:
      {{- include "bakehouse.selector" $self | nindent 6 }}
      bakehouse/pool: {{ quote $name }}
  template:
    metadata:
      labels:
        {{- include "bakehouse.labels" $self | nindent 8 }}
        bakehouse/pool: {{ quote $name }}
    spec:
      {{- include "bakehouse.pod" $ | nindent 6 }}
      {{- include "bakehouse.spread" $self | nindent 6 }}
      {{- include "bakehouse.placement" $pool | nindent 6 }}
      {{- if eq $pool.isolation "userNamespace" }}
      hostUsers: false
      {{- end }}
      terminationGracePeriodSeconds: {{ add $pool.drainSeconds 30 }}
      containers:
        - name: agent
          image: {{ $pool.image | default (include "bakehouse.image" $all) | quote }}
          imagePullPolicy: {{ $.Values.images.pullPolicy }}
          args: [agent]
          env:
            - { name: BAKEHOUSE_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            {{- include "bakehouse.env" (mustMergeOverwrite $env $pool.env) | trim | nindent 12 }}
          ports:
            - { name: http, containerPort: 7422 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            failureThreshold: 120
          # Tasks can keep every core busy, and a restart costs their work.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 30
            timeoutSeconds: 20
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 10
          resources: {{ toJson $pool.resources }}
          securityContext:
            {{- if eq $pool.isolation "privileged" }}
            privileged: true
            readOnlyRootFilesystem: true
            {{- else }}
            {{- include "bakehouse.confined" $ | nindent 12 }}
            procMount: Unmasked
            {{- end }}
            # The default profiles forbid the user namespaces and the mounts that bubblewrap makes.
            seccompProfile: { type: Unconfined }
            appArmorProfile: { type: Unconfined }
          volumeMounts:
            - { name: secrets, mountPath: /etc/bakehouse, readOnly: true }
            - { name: work, mountPath: /var/lib/bakehouse }
            - { name: tmp, mountPath: /tmp }
      volumes:
        {{- include "bakehouse.callerSecrets" (list $ "agent-token" "metrics-token") | nindent 8 }}
        - { name: tmp, emptyDir: {} }
        {{- if not $pool.work.persistent }}
        - { name: work, emptyDir: { sizeLimit: {{ quote $pool.work.size }} } }
        {{- end }}
  {{- if $pool.work.persistent }}
  volumeClaimTemplates:
    - metadata: { name: work }
      spec:
        {{- include "bakehouse.claim" $pool.work | nindent 8 }}
  {{- end }}
{{- if $pool.autoscaling.enabled }}
{{- $farm := printf "{namespace=%q,service=\"%s-coordinator\"}" $.Release.Namespace (include "bakehouse.name" $) }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
spec:
  scaleTargetRef: { kind: StatefulSet, name: {{ include "bakehouse.name" $ }}-agent-{{ $name }} }
  minReplicaCount: {{ $pool.autoscaling.minReplicas }}
  maxReplicaCount: {{ $pool.autoscaling.maxReplicas }}
  advanced:
    horizontalPodAutoscalerConfig:
      # A build's width rises and falls, and an agent that leaves takes its work folders along.
      behavior: { scaleDown: { stabilizationWindowSeconds: 900 } }
  triggers:
    - type: prometheus
      metadata:
        serverAddress: {{ required "Autoscaling needs metrics.prometheusUrl" $.Values.metrics.prometheusUrl | quote }}
        # A build that is being planned has no tasks yet, and needs an agent all the same.
        query: >-
          sum(bakehouse_queued_tasks{{ $farm }}) + sum(bakehouse_busy_slots{{ $farm }})
          + sum(bakehouse_queued_builds{{ $farm }}) + sum(bakehouse_running_builds{{ $farm }})
        threshold: {{ quote $pool.slots }}
{{- end }}
{{- end }}
{{- if include "bakehouse.pools" . | fromYaml }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "bakehouse.metadata" $all | nindent 2 }}
spec:
  clusterIP: None
  selector:
    {{- include "bakehouse.selector" $all | nindent 4 }}
  ports:
    - { name: http, port: 7422, targetPort: http }
---
{{ include "bakehouse.disruptionBudget" $all }}
{{- end }}
