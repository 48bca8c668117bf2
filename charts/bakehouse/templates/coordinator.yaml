{{- $self := list . "coordinator" }}
{{- $scheme := include "bakehouse.scheme" . }}
{{- $images := list }}
{{- range $name, $pool := include "bakehouse.pools" . | fromYaml }}
{{- $images = ternary (prepend $images $pool.buildImage) (append $images $pool.buildImage) (eq $name "default") }}
{{- end }}

{{- $env := dict "BAKEHOUSE_NATS_REPLICAS" .Values.nats.replicas "BAKEHOUSE_IMAGES" (uniq $images | join ",") }}
{{- range list "admin-token" "agent-token" "build-token" "metrics-token" }}
{{- $_ := set $env (printf "BAKEHOUSE_%s_FILE" (replace "-" "_" . | upper)) (printf "/etc/bakehouse/%s" .) }}
{{- end }}
{{- if .Values.tls.enabled }}
{{- $_ := set $env "BAKEHOUSE_TLS_CERT" "/etc/bakehouse/tls.crt" }}
{{- $_ := set $env "BAKEHOUSE_TLS_KEY" "/etc/bakehouse/tls.key" }}
{{- $_ := set $env "BAKEHOUSE_CA" "/etc/bakehouse/ca.crt" }}
{{- $_ := set $env "BAKEHOUSE_TLS_NAME" (include "bakehouse.host" $self) }}
{{- end }}
{{- if .Values.s3.bundled }}
{{- $_ := set $env "BAKEHOUSE_S3" (printf "%s://%s:9000/bakehouse" $scheme (include "bakehouse.host" (list . "minio"))) }}
{{- else }}
{{- if not (or .Values.s3.existingSecret .Values.s3.useRole) }}{{ fail "An external store needs s3.existingSecret or s3.useRole" }}{{ end }}
{{- $_ := set $env "BAKEHOUSE_S3" (required "An external store needs s3.url" .Values.s3.url) }}
{{- end }}
{{- with include "bakehouse.publicHost" (list . "s3Host") }}{{ $_ := set $env "BAKEHOUSE_S3_PUBLIC_URL" (printf "https://%s" .) }}{{ end }}
{{- with .Values.s3.publicUrl }}{{ $_ := set $env "BAKEHOUSE_S3_PUBLIC_URL" . }}{{ end }}
{{- if not .Values.nats.bundled }}
{{- $_ := required "An external NATS needs nats.existingSecret" .Values.nats.existingSecret }}
{{- $_ := set $env "BAKEHOUSE_NATS_FILE" "/etc/bakehouse/nats-url" }}
{{- end }}
{{- with include "bakehouse.otlp" . }}{{ $_ := set $env "OTEL_EXPORTER_OTLP_ENDPOINT" . }}{{ end }}
{{- with .Values.tracing.traceUrl | default (ternary "http://localhost:16686/trace/{traceId}" "" .Values.tracing.bundled) }}
{{- $_ := set $env "BAKEHOUSE_TRACE_URL" . }}
{{- end }}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
spec:
  replicas: {{ .Values.coordinator.replicas }}
  strategy:
    type: RollingUpdate
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels:
      {{- include "bakehouse.selector" $self | nindent 6 }}
  template:
    metadata:
      labels:
        {{- include "bakehouse.labels" $self | nindent 8 }}
      annotations:
        # The certificate is read at the start.
        bakehouse/tls: {{ toJson .Values.tls | sha256sum | quote }}
    spec:
      {{- include "bakehouse.pod" . | nindent 6 }}
      {{- include "bakehouse.spread" $self | nindent 6 }}
      {{- include "bakehouse.placement" .Values.coordinator | nindent 6 }}
      {{- with .Values.coordinator.serviceAccountName }}
      serviceAccountName: {{ quote . }}
      {{- end }}
      containers:
        - name: coordinator
          image: {{ include "bakehouse.image" $self | quote }}
          imagePullPolicy: {{ .Values.images.pullPolicy }}
          {{- if .Values.coordinator.maintenance }}
          command: [sleep, infinity]
          {{- else }}
          args: [coordinator{{ if not .Values.tls.enabled }}, --insecure{{ end }}]
          {{- end }}
          env:
            - { name: POD_IP, valueFrom: { fieldRef: { fieldPath: status.podIP } } }
            - { name: BAKEHOUSE_ADVERTISE, value: "$(POD_IP):7420" }
            - name: BAKEHOUSE_CREDENTIALS_KEY
              valueFrom:
                secretKeyRef: { name: {{ include "bakehouse.secret" (list . "tokens") }}, key: credentials-key, optional: true }
            {{- if or .Values.s3.bundled .Values.s3.existingSecret }}
            {{- range list "access" "secret" }}
            - name: BAKEHOUSE_S3_{{ upper . }}_KEY
              valueFrom:
                secretKeyRef: { name: {{ include "bakehouse.secret" (list $ "s3") }}, key: s3-{{ . }}-key }
            {{- end }}
            {{- end }}
            {{- if .Values.nats.bundled }}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: { name: {{ include "bakehouse.secret" (list . "nats") }}, key: nats-password }
            - name: BAKEHOUSE_NATS
              value: {{ ternary "tls" "nats" .Values.tls.enabled }}://bakehouse:$(NATS_PASSWORD)@{{ include "bakehouse.host" (list . "nats") }}:4222
            {{- end }}
            {{- include "bakehouse.env" (mustMergeOverwrite $env .Values.coordinator.env) | trim | nindent 12 }}
          ports:
            - { name: grpc, containerPort: 7420 }
            - { name: http, containerPort: 7421 }
          {{- if not .Values.coordinator.maintenance }}
          startupProbe:
            httpGet: { path: /healthz, port: http, scheme: {{ upper $scheme }} }
            periodSeconds: 2
            failureThreshold: 90
          livenessProbe:
            httpGet: { path: /healthz, port: http, scheme: {{ upper $scheme }} }
            timeoutSeconds: 5
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: http, scheme: {{ upper $scheme }} }
            periodSeconds: 5
            timeoutSeconds: 5
          {{- end }}
          resources: {{ toJson .Values.coordinator.resources }}
          securityContext:
            {{- include "bakehouse.confined" . | nindent 12 }}
          volumeMounts:
            - { name: secrets, mountPath: /etc/bakehouse, readOnly: true }
      volumes:
        - name: secrets
          projected:
            defaultMode: 0440
            sources:
              - secret: { name: {{ include "bakehouse.secret" (list . "tokens") }} }
              {{- if not .Values.nats.bundled }}
              - secret:
                  name: {{ include "bakehouse.secret" (list . "nats") }}
                  items: [{ key: nats-url, path: nats-url }]
              {{- end }}
              {{- if .Values.tls.enabled }}
              - secret:
                  name: {{ include "bakehouse.secret" (list . "tls") }}
                  items: [{ key: tls.crt, path: tls.crt }, { key: tls.key, path: tls.key }, { key: ca.crt, path: ca.crt }]
              {{- end }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "bakehouse.metadata" $self | nindent 2 }}
  annotations: {{ toJson .Values.coordinator.service.annotations }}
spec:
  type: {{ .Values.coordinator.service.type }}
  selector:
    {{- include "bakehouse.selector" $self | nindent 4 }}
  ports:
    - { name: grpc, port: 7420, targetPort: grpc{{ if not .Values.tls.enabled }}, appProtocol: kubernetes.io/h2c{{ end }} }
    - { name: http, port: 7421, targetPort: http, appProtocol: {{ $scheme }} }
{{- if gt (int .Values.coordinator.replicas) 1 }}
---
{{ include "bakehouse.disruptionBudget" $self }}
{{- end }}
