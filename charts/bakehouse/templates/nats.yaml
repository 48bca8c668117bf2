{{- if .Values.nats.bundled }}
{{- $self := list . "nats" }}
{{- $name := printf "%s-nats" (include "bakehouse.name" .) }}
{{- $clustered := gt (int .Values.nats.replicas) 1 }}
{{- $tls := "cert_file: /etc/nats-tls/tls.crt, key_file: /etc/nats-tls/tls.key" }}
{{- $danger := "NATS drops the farm's state when a lone server joins a cluster, or leaves one. Set nats.replicas back, or take the steps under 'From one NATS server to three' in docs/operating.md" }}
{{- $running := dig "spec" "replicas" 0 (lookup "apps/v1" "StatefulSet" .Release.Namespace $name) | int }}
{{- if and $running (ne (gt $running 1) $clustered) }}
{{- fail (printf "nats.replicas cannot go from %d to %d in one step. %s" $running (int .Values.nats.replicas) $danger) }}
{{- end }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
data:
  nats.conf: |
    server_name: $POD_NAME
    port: 4222
    http: 8222
    # By default it syncs every two minutes, and a power cut would bring revoked tokens back.
    jetstream { store_dir: /data, sync_interval: always }
    authorization { user: bakehouse, password: $QUOTED_PASSWORD }
    {{- if .Values.tls.enabled }}
    tls { {{ $tls }} }
    {{- end }}
    {{- if $clustered }}
    cluster {
      name: bakehouse
      port: 6222
      # Clients would hear of the servers by addresses that the certificate does not list.
      no_advertise: true
      authorization { user: route, password: $QUOTED_PASSWORD }
      routes: [
        {{- range until (int .Values.nats.replicas) }}
        $ROUTE_{{ . }}
        {{- end }}
      ]
      {{- if .Values.tls.enabled }}
      tls { {{ $tls }}, ca_file: /etc/nats-tls/ca.crt }
      {{- end }}
    }
    {{- end }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
spec:
  replicas: {{ .Values.nats.replicas }}
  serviceName: {{ $name }}
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      {{- include "bakehouse.selector" $self | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "bakehouse.labels" $self | nindent 8 }}
    spec:
      {{- include "bakehouse.pod" . | nindent 6 }}
      {{- include "bakehouse.spread" $self | nindent 6 }}
      # Tools that only render the chart cannot look up what runs, so the volume is checked too.
      initContainers:
        - name: check-volume
          image: {{ include "bakehouse.image" (list . "coordinator") | quote }}
          imagePullPolicy: {{ .Values.images.pullPolicy }}
          workingDir: /data
          command:
            - sh
            - -c
            - |
              [ -d 'jetstream/$G/streams' ] || exit 0
              [ {{ if not $clustered }}! {{ end }}-d 'jetstream/$SYS/_js_/_meta_' ] && exit 0
              echo {{ quote $danger }} >&2
              exit 1
          terminationMessagePolicy: FallbackToLogsOnError
          resources: {{ toJson .Values.nats.resources }}
          securityContext:
            {{- include "bakehouse.confined" . | nindent 12 }}
          volumeMounts:
            - { name: data, mountPath: /data, readOnly: true }
      containers:
        - name: nats
          image: {{ quote .Values.nats.image }}
          args: [--config, /etc/nats/nats.conf]
          env:
            - { name: POD_NAME, valueFrom: { fieldRef: { fieldPath: metadata.name } } }
            - name: PASSWORD
              valueFrom:
                secretKeyRef: { name: {{ include "bakehouse.secret" $self }}, key: nats-password }
            # NATS parses a variable's value, and would take a leading digit for a number.
            - { name: QUOTED_PASSWORD, value: '"$(PASSWORD)"' }
            {{- range until (ternary (int .Values.nats.replicas) 0 $clustered) }}
            - name: ROUTE_{{ . }}
              value: '"nats://route:$(PASSWORD)@{{ $name }}-{{ . }}.{{ include "bakehouse.host" $self }}:6222"'
            {{- end }}
          ports:
            - { name: client, containerPort: 4222 }
            - { name: cluster, containerPort: 6222 }
            - { name: monitor, containerPort: 8222 }
          startupProbe:
            httpGet: { path: /healthz, port: monitor }
            periodSeconds: 5
            failureThreshold: 120
          livenessProbe:
            httpGet: { path: "/healthz?js-enabled-only=true", port: monitor }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: "/healthz?js-server-only=true", port: monitor }
            timeoutSeconds: 5
          resources: {{ toJson .Values.nats.resources }}
          securityContext:
            {{- include "bakehouse.confined" . | nindent 12 }}
          volumeMounts:
            - { name: configuration, mountPath: /etc/nats, readOnly: true }
            - { name: data, mountPath: /data }
            {{- if .Values.tls.enabled }}
            - { name: tls, mountPath: /etc/nats-tls, readOnly: true }
            {{- end }}
      volumes:
        - { name: configuration, configMap: { name: {{ $name }} } }
        {{- if .Values.tls.enabled }}
        - name: tls
          secret:
            secretName: {{ include "bakehouse.secret" (list . "tls") }}
            defaultMode: 0440
            items: [{ key: tls.crt, path: tls.crt }, { key: tls.key, path: tls.key }, { key: ca.crt, path: ca.crt }]
        {{- end }}
  volumeClaimTemplates:
    - metadata: { name: data }
      spec:
        {{- include "bakehouse.claim" .Values.nats.storage | nindent 8 }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
spec:
  clusterIP: None
  # The servers must find each other before any is ready.
  publishNotReadyAddresses: true
  selector:
    {{- include "bakehouse.selector" $self | nindent 4 }}
  ports:
    - { name: client, port: 4222, targetPort: client }
    - { name: cluster, port: 6222, targetPort: cluster }
{{- if $clustered }}
---
{{ include "bakehouse.disruptionBudget" $self }}
{{- end }}
{{- end }}
