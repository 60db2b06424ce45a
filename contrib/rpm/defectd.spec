Name:           defectd
Version:        1.0.0
Release:        1%{?dist}
Summary:        Grown defect monitor for SAS, SCSI and SATA hard disks
License:        BSD-2-Clause
Source0:        %{name}-%{version}.tar.gz

# Enterprise Linux keeps some of these in its CRB repository.
BuildRequires:  gcc
BuildRequires:  make
BuildRequires:  pkgconfig(cmocka)
BuildRequires:  pkgconfig(gnutls) >= 3.6.5
BuildRequires:  pkgconfig(json-c) >= 0.14
BuildRequires:  pkgconfig(libcap) >= 2.31
BuildRequires:  pkgconfig(libmicrohttpd) >= 0.9.71
BuildRequires:  pkgconfig(libsystemd) >= 248
BuildRequires:  pkgconfig(libxcrypt) >= 4.3
BuildRequires:  pkgconfig(zlib)
BuildRequires:  sg3_utils-devel >= 1.43
BuildRequires:  systemd-rpm-macros

# The units and drop-ins run these. rpmbuild adds the libraries by itself.
Requires:       /bin/sh
Requires:       coreutils
Requires:       sed
Recommends:     systemd-udev
Suggests:       curl
%{?systemd_ordering}

%description
defectd reads the grown defect list of every SAS and SCSI disk, and the SMART
counts of every SATA hard disk. It remembers when each defect appeared, and
warns when defects grow quickly, or gather on one head or in a narrow range of
cylinders. It says which arrays a disk is in, and whether the disk is safe to
pull. It reports through Prometheus metrics, the journal, a web page, an alert
command and defectctl.

defectd only reads, and never wakes a disk. SATA disks do not report where
their defects are, and most cannot tell which head is failing. SATA SSDs and
NVMe drives are not watched.

%prep
%autosetup

%build
%configure --disable-silent-rules --with-systemdsystemunitdir=%{_unitdir}
%make_build

%install
%make_install

%check
%make_build check

%post
%systemd_post defectd.service defectd.socket

%preun
%systemd_preun defectd.service defectd.socket

%postun
%systemd_postun_with_restart defectd.service

%files
# systemd creates /var/lib/defectd. The package does not own it, so that removing the package
# keeps the disks' history, which cannot be rebuilt.
%license LICENSE
%doc %{_docdir}/%{name}/
%dir %{_sysconfdir}/%{name}/
%dir %{_sysconfdir}/%{name}/defectd.conf.d/
%config(noreplace) %{_sysconfdir}/%{name}/defectd.conf
%{_bindir}/defectctl
%{_sbindir}/defectd
%{_unitdir}/defectd.*
%{_journalcatalogdir}/defectd.catalog
%{_datadir}/%{name}/
%dir %{_datadir}/bash-completion/
%dir %{_datadir}/bash-completion/completions/
%{_datadir}/bash-completion/completions/defectctl
%{_mandir}/man[158]/defect*

%changelog
* Mon Dec 21 2026 the defectd authors <maintainers@defectd.example> - 1.0.0-1
- First release.
