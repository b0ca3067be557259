#!/bin/sh
# Makes this Raspberry Pi a USB keyboard, which is /dev/hidg0, until the next boot. Run it as root.
set -eu
sys=${1:-/sys}
gadget=$sys/kernel/config/usb_gadget/muswitch

controller=
for path in "$sys"/class/udc/*; do
    if [ -e "$path" ]; then controller=${path##*/}; fi
done
if [ -z "$controller" ]; then
    echo "No USB port can act as a device. Add dtoverlay=dwc2,dr_mode=peripheral to /boot/firmware/config.txt, and reboot." >&2
    exit 1
fi

[ -d "$sys/kernel/config/usb_gadget" ] || modprobe libcomposite
mkdir -p "$gadget/strings/0x409" "$gadget/configs/c.1" "$gadget/functions/hid.usb0"
cd "$gadget"
# The kernel refuses these settings once the function is in use.
if [ ! -L configs/c.1/hid.usb0 ]; then
    echo 0x1d6b >idVendor  # the Linux Foundation's ids for a composite gadget
    echo 0x0104 >idProduct
    echo muswitch >strings/0x409/product
    echo 1 >functions/hid.usb0/protocol
    echo 1 >functions/hid.usb0/subclass
    echo 8 >functions/hid.usb0/report_length
    # The standard descriptor of a boot keyboard.
    printf %s 05010906A101050719E029E715002501750195088102950175088103950575010508190129059102 \
        95017503910395067508150025650507190029658100C0 | basenc --base16 -d >functions/hid.usb0/report_desc
    ln -s functions/hid.usb0 configs/c.1/hid.usb0
fi
grep -qs . UDC || echo "$controller" >UDC
