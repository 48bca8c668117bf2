SUMMARY = "Writes a header for the build"
LICENSE = "CLOSED"
SRC_URI = "file://words"

inherit native

do_install() {
    install -D -m 0755 ${WORKDIR}/words ${D}${bindir}/words
}
