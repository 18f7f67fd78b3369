package talkburst_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"

	"github.com/talkburst/talkburst"
)

// Talkburst inside another program, under a path of that program's web server.
func Example() {
	data, err := os.MkdirTemp("", "talkburst")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(data)

	cfg := talkburst.DefaultConfig()
	cfg.Data, cfg.SIP.Addr, cfg.Media = data, "127.0.0.1:0", "127.0.0.1:0"
	radio, err := talkburst.Start(cfg)
	if err != nil {
		panic(err)
	}
	defer radio.Close()

	mux := http.NewServeMux()
	mux.Handle("/radio/", http.StripPrefix("/radio", radio))
	web := httptest.NewServer(mux)
	defer web.Close()

	response, err := web.Client().Get(web.URL + "/radio/console")
	if err != nil {
		panic(err)
	}
	defer response.Body.Close()
	fmt.Println(response.Status, response.Request.URL.Path)
	// Output: 200 OK /radio/sign-in
}
