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
m4_ifndef([PKG_PROG_PKG_CONFIG],
          [m4_fatal([pkg-config is missing (for apt: pkg-config; for dnf: pkgconf-pkg-config)])])
PKG_PROG_PKG_CONFIG

AC_CHECK_FUNC([closefrom], [], [AC_MSG_ERROR([defectd needs glibc 2.34 or later, for closefrom()])])

dnl DEFECTD_MISS(WHAT, APT-PACKAGE, DNF-PACKAGE)
AC_DEFUN([DEFECTD_MISS], [missing="$missing, $1" for_apt="$for_apt $2" for_dnf="$for_dnf $3"])
dnl DEFECTD_NEED(PREFIX, MODULE, APT-PACKAGE, DNF-PACKAGE)
AC_DEFUN([DEFECTD_NEED], [PKG_CHECK_MODULES([$1], [$2], [], [DEFECTD_MISS([$2], [$3], [$4])])])
missing= for_apt= for_dnf=
dnl The minimums come from sd_device_get_action(), json_object_new_uint64(), enum MHD_Result,
dnl cap_max_bits(), TLS 1.3 and crypt_checksalt().
DEFECTD_NEED([SYSTEMD], [libsystemd >= 248], [libsystemd-dev], [systemd-devel])
DEFECTD_NEED([JSON], [json-c >= 0.14], [libjson-c-dev], [json-c-devel])
DEFECTD_NEED([MHD], [libmicrohttpd >= 0.9.71], [libmicrohttpd-dev], [libmicrohttpd-devel])
DEFECTD_NEED([CAP], [libcap >= 2.31], [libcap-dev], [libcap-devel])
DEFECTD_NEED([GNUTLS], [gnutls >= 3.6.5], [libgnutls28-dev], [gnutls-devel])
DEFECTD_NEED([CRYPT], [libxcrypt >= 4.3], [libcrypt-dev], [libxcrypt-devel])
DEFECTD_NEED([ZLIB], [zlib], [zlib1g-dev], [zlib-devel])
AC_CHECK_LIB([sgutils2], [construct_scsi_pt_obj_with_fd], [AC_SUBST([SGUTILS_LIBS], [-lsgutils2])],
             [DEFECTD_MISS([libsgutils2 >= 1.43], [libsgutils2-dev], [sg3_utils-devel])])
AS_IF([test -n "$missing"], [AC_MSG_ERROR([missing or too old:${missing@%:@,}
On Debian or Ubuntu, run: apt-get install$for_apt
On RHEL, Alma, Rocky or Fedora, run: dnf install$for_dnf
Enterprise Linux keeps some of these in its CRB repository, which is off by default.])])
dnl Without HAVE_BYTESWAP_H, sg_unaligned.h shifts bytes into the sign bit of an int.
AC_CHECK_HEADERS([byteswap.h])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [
    CMOCKA_LIBS=-lcmocka
    AC_MSG_NOTICE([make check will need cmocka (for apt: libcmocka-dev; for dnf: libcmocka-devel)])])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [make compiler warnings errors])])
AS_IF([test "$enable_werror" = yes], [AC_SUBST([WERROR], [-Werror])])
AC_ARG_ENABLE([sanitizers],
              [AS_HELP_STRING([--enable-sanitizers=LIST], [such as address,undefined or thread])])
AS_CASE([$enable_sanitizers], [yes], [enable_sanitizers=address,undefined])
dnl A level that the compiler or the packager has chosen stays; Ubuntu's is higher.
AC_CHECK_DECL([_FORTIFY_SOURCE], [fortify=], [fortify="-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2"])
AS_CASE([$enable_sanitizers],
        [""|no], [INSTRUMENTS="-fstack-protector-strong $fortify"],
        [INSTRUMENTS="-fsanitize=$enable_sanitizers -fno-sanitize-recover=all -fno-omit-frame-pointer"])
AC_SUBST([INSTRUMENTS])

dnl systemd looks below /usr and /usr/local alike, and never in lib64.
AC_ARG_WITH([systemdsystemunitdir],
            [AS_HELP_STRING([--with-systemdsystemunitdir=DIR], [where units go @<:@PREFIX/lib/systemd/system@:>@])],
            [], [with_systemdsystemunitdir='${prefix}/lib/systemd/system'])
AC_SUBST([systemdsystemunitdir], [$with_systemdsystemunitdir])
AC_SUBST([catalogdir], ['${prefix}/lib/systemd/catalog'])

dnl Autoconf 2.69 has no --runstatedir, unless a distribution has added it.
AS_IF([test -z "$runstatedir"], [AC_SUBST([runstatedir], ['${localstatedir}/run'])])

dnl The unit gets its directories from systemd, which makes them in /var/lib and /run. So with the
dnl usual prefixes, and no word to the contrary, the daemon's own defaults are the system's too.
AS_CASE([$prefix], [NONE|/usr|/usr/local], [
    AS_IF([test "$sysconfdir" = '${prefix}/etc'], [sysconfdir=/etc])
    AS_IF([test "$localstatedir" = '${prefix}/var'], [localstatedir=/var])
    AS_IF([test "$runstatedir" = '${localstatedir}/run'], [runstatedir=/run])])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
