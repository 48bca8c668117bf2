apiVersion: v2
name: bakehouse
description: BitBake as a distributed build farm
type: application
version: 0.2.0
appVersion: 0.2.0
kubeVersion: ">=1.30.0-0"
keywords: [bitbake, yocto, openembedded]
