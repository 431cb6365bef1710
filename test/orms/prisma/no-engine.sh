#!/bin/sh
echo "These tests have no native schema engine." >&2
exit 1
