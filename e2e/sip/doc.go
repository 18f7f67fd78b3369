// Package sip tests the built talkburst binary against SIPp, Kamailio, baresip and tshark.
package sip
