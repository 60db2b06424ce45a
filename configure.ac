AC_PREREQ([2.69])
AC_INIT([defectd], [1.0.0])
AC_CONFIG_SRCDIR([daemon/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB
AC_PROG_SED
AC_PROG_MKDIR_P
AC_SYS_LARGEFILE
m4_ifndef([PKG_PROG_PKG_CONFIG], [m4_fatal([pkg-config is missing (Debian package: pkg-config)])])
PKG_PROG_PKG_CONFIG

dnl DEFECTD_NEED(PREFIX, MODULE, DEBIAN-PACKAGE)
AC_DEFUN([DEFECTD_NEED], [PKG_CHECK_MODULES([$1], [$2], [], [missing="$missing $3"])])
missing=
DEFECTD_NEED([SYSTEMD], [libsystemd >= 247], [libsystemd-dev])
DEFECTD_NEED([JSON], [json-c >= 0.15], [libjson-c-dev])
DEFECTD_NEED([MHD], [libmicrohttpd >= 0.9.71], [libmicrohttpd-dev])
DEFECTD_NEED([CAP], [libcap], [libcap-dev])
DEFECTD_NEED([GNUTLS], [gnutls], [libgnutls28-dev])
DEFECTD_NEED([CRYPT], [libxcrypt], [libcrypt-dev])
DEFECTD_NEED([ZLIB], [zlib], [zlib1g-dev])
AC_CHECK_LIB([sgutils2], [construct_scsi_pt_obj_with_fd], [AC_SUBST([SGUTILS_LIBS], [-lsgutils2])],
             [missing="$missing libsgutils2-dev"])
AS_IF([test -n "$missing"],
      [AC_MSG_ERROR([libraries are missing; on Debian, run: apt-get install$missing])])
dnl Without HAVE_BYTESWAP_H, sg_unaligned.h shifts bytes into the sign bit of an int.
AC_CHECK_HEADERS([byteswap.h])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [
    CMOCKA_LIBS=-lcmocka
    AC_MSG_NOTICE([make check will need cmocka (Debian package: libcmocka-dev)])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])
AC_ARG_ENABLE([sanitizers],
              [AS_HELP_STRING([--enable-sanitizers=LIST], [such as address,undefined or thread])])
AS_CASE([$enable_sanitizers], [yes], [enable_sanitizers=address,undefined])
AS_CASE([$enable_sanitizers],
        [""|no], [INSTRUMENTS="-fstack-protector-strong -U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2"],
        [INSTRUMENTS="-fsanitize=$enable_sanitizers -fno-sanitize-recover=all -fno-omit-frame-pointer"])
AC_SUBST([INSTRUMENTS])

dnl systemd looks below /usr and /usr/local alike, and never in lib64.
AC_ARG_WITH([systemdsystemunitdir],
            [AS_HELP_STRING([--with-systemdsystemunitdir=DIR], [where units go @<:@PREFIX/lib/systemd/system@:>@])],
            [], [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])
AC_SUBST([catalogdir], ['${prefix}/lib/systemd/catalog'])

dnl The unit gets its directories from systemd, which makes them in /var/lib and /run. So with the
dnl usual prefixes, and no word to the contrary, the daemon's own defaults are the system's too.
AS_CASE([$prefix], [NONE|/usr|/usr/local], [
    AS_IF([test "$sysconfdir" = '${prefix}/etc'], [sysconfdir=/etc])
    AS_IF([test "$localstatedir" = '${prefix}/var'], [localstatedir=/var])
    AS_IF([test "$runstatedir" = '${localstatedir}/run'], [runstatedir=/run])])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
