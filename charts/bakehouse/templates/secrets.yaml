{{- /* An upgrade keeps what an earlier release generated. So does an uninstall, since the volumes stay too. */}}
{{- $keys := dict "tokens" (list "admin-token" "agent-token" "build-token" "metrics-token" "credentials-key") }}
{{- if .Values.nats.bundled }}{{ $_ := set $keys "nats" (list "nats-password") }}{{ end }}
{{- if .Values.s3.bundled }}{{ $_ := set $keys "s3" (list "s3-access-key" "s3-secret-key") }}{{ end }}
{{- range $section, $names := $keys }}
{{- if not (index $.Values $section).existingSecret }}
{{- $earlier := (lookup "v1" "Secret" $.Release.Namespace (include "bakehouse.secret" (list $ $section))).data | default dict }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "bakehouse.metadata" (list $ $section) | nindent 2 }}
  annotations: { helm.sh/resource-policy: keep }
data:
  {{- range $names }}
  {{ . }}: {{ get $earlier . | default (randAlphaNum 40 | b64enc) }}
  {{- end }}
{{- end }}
{{- end }}

{{- if and .Values.tls.enabled (not .Values.tls.existingSecret) }}
{{- $names := concat (list "localhost" (printf "*.%s" (include "bakehouse.host" (list . "nats")))) .Values.tls.extraNames }}
{{- range list "coordinator" "nats" "minio" }}
{{- $short := printf "%s-%s" (include "bakehouse.name" $) . }}
{{- $names = concat $names (list $short (printf "%s.%s" $short $.Release.Namespace) (include "bakehouse.host" (list $ .))) }}
{{- end }}
{{- $data := (lookup "v1" "Secret" .Release.Namespace (include "bakehouse.secret" (list . "tls"))).data | default dict }}
{{- $listed := join "," $names | b64enc }}
{{- if ne (get $data "names") $listed }}
{{- /* New names get a new certificate from the same authority, which clients already trust. */}}
{{- $authority := "" }}
{{- if hasKey $data "ca.key" }}
{{- $authority = buildCustomCert (get $data "ca.crt") (get $data "ca.key") }}
{{- else }}
{{- $authority = genCAWithKey "Bakehouse" 3650 (genPrivateKey "ecdsa") }}
{{- end }}
{{- $certificate := genSignedCertWithKey (include "bakehouse.name" .) (list "127.0.0.1") $names 3650 $authority (genPrivateKey "ecdsa") }}
{{- $data = dict "ca.crt" (b64enc $authority.Cert) "ca.key" (b64enc $authority.Key) "tls.crt" (b64enc $certificate.Cert) "tls.key" (b64enc $certificate.Key) "names" $listed }}
{{- end }}
---
apiVersion: v1
kind: Secret
type: kubernetes.io/tls
metadata:
  {{- include "bakehouse.metadata" (list . "tls") | nindent 2 }}
  annotations: { helm.sh/resource-policy: keep }
data:
  {{- toYaml $data | nindent 2 }}
{{- if and (include "bakehouse.routes" . | fromYamlArray) (not .Values.gateway.caConfigMap) }}
---
# A Gateway takes a backend's authority only from a ConfigMap.
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "bakehouse.metadata" (list . "ca") | nindent 2 }}
data:
  ca.crt: {{ get $data "ca.crt" | b64dec | quote }}
{{- end }}
{{- end }}
