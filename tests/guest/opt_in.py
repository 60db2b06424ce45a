"""What the tests of RAID controllers share."""

from .service import DROP_INS

BROKER_CAPABILITIES = 1 << 2 | 1 << 17  # CAP_DAC_READ_SEARCH and CAP_SYS_RAWIO


def install_drop_in(machine, name):
    machine.run(f"""
        mkdir -p {DROP_INS}
        cp /$(cd /share/install && find . -name {name}.conf) {DROP_INS}
        systemctl daemon-reload""")


def messages_with(service, text):
    return [entry["MESSAGE"] for entry in service.journal() if text in entry["MESSAGE"]]


def permitted_capabilities(service):
    """Returns the capabilities of the main process and of the broker."""
    return [int(service.machine.run(f"grep CapPrm /proc/{pid}/status").split()[1], 16)
            for pid in service.processes()]
