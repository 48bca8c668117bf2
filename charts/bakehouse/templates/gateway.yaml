{{- range include "bakehouse.routes" . | fromYamlArray }}
{{- $gateway := $.Values.gateway }}
{{- $service := printf "%s-%s" (include "bakehouse.name" $) .service }}
{{- if not $gateway.parentRefs }}{{ fail "A route needs gateway.parentRefs" }}{{ end }}
{{- if and (eq .name "s3") (not $.Values.s3.bundled) }}
{{- fail "gateway.s3Host is for the bundled store. For an external one, set s3.publicUrl" }}
{{- end }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: {{ .kind }}
metadata:
  {{- include "bakehouse.metadata" (list $ .service .name) | nindent 2 }}
spec:
  parentRefs: {{ toJson $gateway.parentRefs }}
  hostnames: [{{ quote .host }}]
  rules:
    - backendRefs: [{ name: {{ $service }}, port: {{ .port }} }]
      {{- if eq .kind "HTTPRoute" }}
      # Event streams last for hours, and blobs are large.
      timeouts: { request: 0s }
      {{- end }}
{{- if $.Values.tls.enabled }}
{{- if and $.Values.tls.existingSecret (not $gateway.caConfigMap) }}
{{- fail "With tls.existingSecret, a route needs gateway.caConfigMap" }}
{{- end }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: BackendTLSPolicy
metadata:
  {{- include "bakehouse.metadata" (list $ .service .name) | nindent 2 }}
spec:
  targetRefs: [{ group: "", kind: Service, name: {{ $service }}, sectionName: {{ .portName }} }]
  validation:
    hostname: {{ include "bakehouse.host" (list $ .service) }}
    caCertificateRefs:
      - { group: "", kind: ConfigMap, name: {{ $gateway.caConfigMap | default (printf "%s-ca" (include "bakehouse.name" $)) | quote }} }
{{- end }}
{{- end }}
