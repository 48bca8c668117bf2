SUMMARY = "A shared library"
LICENSE = "CLOSED"
SRC_URI = "file://phrase.c"
S = "${WORKDIR}"

do_compile() {
    ${CC} ${CFLAGS} -shared -fPIC -Wl,-soname,libphrase.so.1 phrase.c -o libphrase.so.1 ${LDFLAGS}
}

do_install() {
    install -D -m 0755 libphrase.so.1 ${D}${libdir}/libphrase.so.1
    ln -s libphrase.so.1 ${D}${libdir}/libphrase.so
}
