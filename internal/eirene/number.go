// Package eirene reads the numbers and user-to-user information of GSM-R.
package eirene

import (
	"cmp"
	"regexp"
	"strings"
)

var (
	onBoard = map[string]string{
		"00": "spare alarm", "01": "leading driver", "02": "driver 2", "03": "driver 3", "04": "driver 4", "05": "driver 5",
		"06": "fax", "07": "intercom", "08": "public address", "10": "chief conductor", "11": "conductor 2", "12": "conductor 3",
		"13": "conductor 4", "20": "catering chief", "30": "security chief", "40": "ETCS", "50": "recorder", "51": "diagnostics",
		"52": "data bus", "53": "location system", "60": "passenger information", "61": "passenger information",
	}
	desks      = map[string]string{"01": "primary controller", "02": "secondary controller", "03": "power supply controller"}
	shortCodes = map[string]string{
		"12": desks["01"], "13": desks["02"], "14": desks["03"], "15": "radio block centre",
		"1612": "emergency call confirmation", "1700": "driver safety device", "112": "public emergency",
	}
	shunters = map[string]string{"0": "leader", "1": "member 1", "2": "member 2", "3": "member 3", "4": "driver"}
	groups   = map[string]string{
		"200": "trains", "299": "train emergency", "500": "shunting", "599": "shunting emergency", "530": "station and security",
		"539": "station emergency", "560": "trackside maintenance", "569": "trackside emergency", "570": "controllers", "579": "controller emergency",
	}
)

var trainLayout = regexp.MustCompile(`^2(\d{5,8})(\d\d)$`)

// callTypes are tried in order. Each turns the parts of its layout into words.
var callTypes = []struct {
	layout *regexp.Regexp
	words  func(part []string) string
}{
	{regexp.MustCompile(`^(112|1612|1700)$`), func(p []string) string { return shortCodes[p[1]] }},
	{regexp.MustCompile(`^(1[2-5])\d\d$`), func(p []string) string { return shortCodes[p[1]] }},
	{trainLayout, func(p []string) string { return "train " + plain(p[1]) + ", " + function(onBoard, p[2]) }},
	{regexp.MustCompile(`^3(\d{8})(\d\d)$`), func(p []string) string { return "engine " + p[1] + ", " + function(onBoard, p[2]) }},
	{regexp.MustCompile(`^4(\d\d)(\d{7})(\d\d)$`), func(p []string) string { return "coach " + p[1] + " " + p[2] + ", " + function(onBoard, p[3]) }},
	{regexp.MustCompile(`^50(\d{5})(\d{3})$`), func(p []string) string { return "group call, area " + p[1] + ", " + group(p[2]) }},
	{regexp.MustCompile(`^51(\d{5})(\d{3})$`), func(p []string) string { return "broadcast call, area " + p[1] + ", " + group(p[2]) }},
	{regexp.MustCompile(`^6(\d{5})5(\d)(\d\d)$`), func(p []string) string {
		return "shunting team " + plain(p[3]) + " at " + p[1] + ", " + function(shunters, p[2])
	}},
	{regexp.MustCompile(`^6(\d{5})(\d)(\d)(\d\d)$`), func(p []string) string {
		return "team " + plain(p[4]) + " of type " + p[2] + " at " + p[1] + ", function " + p[3]
	}},
	{regexp.MustCompile(`^7(\d{5})(\d\d)$`), func(p []string) string { return function(desks, p[2]) + " at " + p[1] }},
	{regexp.MustCompile(`^8(\d{4,})$`), func(p []string) string { return "subscriber " + p[1] }},
	{regexp.MustCompile(`^900(\d{3})(\d+)$`), func(p []string) string { return "number " + p[2] + " in network " + p[1] }},
	{regexp.MustCompile(`^901(\d+)$`), func(p []string) string { return "railway network number " + p[1] }},
	{regexp.MustCompile(`^0(\d+)$`), func(p []string) string { return "public number " + p[1] }},
}

// Describe puts a national number into words, such as "train 4711, leading
// driver". It returns nothing for a number that fits no call type.
func Describe(number string) string {
	for _, callType := range callTypes {
		if parts := callType.layout.FindStringSubmatch(number); parts != nil {
			return callType.words(parts)
		}
	}
	return ""
}

// Train returns the train of a functional number, or nothing.
func Train(number string) string {
	if parts := trainLayout.FindStringSubmatch(number); parts != nil {
		return plain(parts[1])
	}
	return ""
}

func plain(padded string) string { return cmp.Or(strings.TrimLeft(padded, "0"), "0") }

func function(names map[string]string, code string) string {
	return cmp.Or(names[code], "function "+code)
}

func group(id string) string {
	if "501" <= id && id <= "529" {
		return "shunting team " + plain(id[1:])
	}
	return cmp.Or(groups[id], "group "+id)
}
