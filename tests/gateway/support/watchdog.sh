#!/bin/sh
# Reads "watch SIGNAL:PID" and "forget SIGNAL:PID" lines from the test process. The pipe closes however that process
# ends; the processes still watched then get their signal, and the folder named by $1 is removed.

watched=' '
while read -r verb entry; do
    case $verb in
        watch) watched="$watched$entry " ;;
        forget) watched="${watched%% "$entry" *} ${watched#* "$entry" }" ;;
    esac
done

for entry in $watched; do
    kill -s "${entry%:*}" "${entry#*:}"
done
for entry in $watched; do
    tries=50
    while [ "$tries" -gt 0 ] && kill -0 "${entry#*:}"; do
        tries=$((tries - 1))
        sleep 0.1
    done
done
rm -rf "$1"
