package testserver

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const (
	emulatorVariable = "SPANNER_EMULATOR_HOST"
	emulatorProject  = "projects/isostore-test"
	noEmulator       = "127.0.0.1:0"

	// scripts/install-servers pulls this.
	emulatorImage = "gcr.io/cloud-spanner-emulator/emulator:1.5.28"
)

// KeepSpannerLocal stops Google's client from looking for a cloud around it, in this
// process and its children. Only a SPANNER_EMULATOR_HOST that is set does that, so
// an empty one gets a value that names no server: each database's URL names its own.
func KeepSpannerLocal() error {
	if os.Getenv(emulatorVariable) != "" {
		return nil
	}
	return os.Setenv(emulatorVariable, noEmulator)
}

// emulator is Google's Spanner emulator. Each database gets an instance of its
// own, since an instance holds only 100.
type emulator struct{}

func (emulator) variable() string { return emulatorVariable }

func (emulator) parse(setting string) (*url.URL, error) {
	host := strings.TrimPrefix(setting, "http://")
	if _, _, err := net.SplitHostPort(host); err != nil {
		return nil, fmt.Errorf("want a host and port such as 127.0.0.1:9010: %w", err)
	}
	return &url.URL{Host: host}, nil
}

func (emulator) format(server *url.URL) string { return server.Host }

func (emulator) install(ctx context.Context, box *sandbox, options Options) (recipe, error) {
	if err := KeepSpannerLocal(); err != nil {
		return recipe{}, err
	}
	faults := "--enable_fault_injection=" + strconv.FormatBool(options.InjectFaults)
	program, err := findEmulator()
	if err != nil {
		if outputOf(ctx, "docker", "images", "--quiet", emulatorImage) == "" {
			return recipe{}, err
		}
		return emulatorInDocker(box, faults)
	}
	return recipe{command: func(port string) []string {
		return []string{program, "--host_port=" + net.JoinHostPort(loopback, port), faults}
	}}, box.open(nil, "KILL")
}

func findEmulator() (string, error) {
	const folder = "cloud_spanner_emulator"
	var folders []string
	if gcloud, err := exec.LookPath("gcloud"); err == nil {
		if gcloud, err = filepath.EvalSymlinks(gcloud); err == nil {
			folders = append(folders, filepath.Join(filepath.Dir(gcloud), folder))
		}
	}
	folders = append(folders, "/usr/lib/google-cloud-sdk/bin/"+folder, "/usr/lib64/google-cloud-sdk/bin/"+folder)
	return find("emulator_main", "install the Spanner emulator (gcloud components install cloud-spanner-emulator, "+
		"or apt-get install google-cloud-cli-spanner-emulator from Google's repository, or docker pull "+emulatorImage+")", folders...)
}

// emulatorInDocker runs the emulator from its image. A container outlives a killed
// client, so it is stopped with a signal that the client and --init pass on.
func emulatorInDocker(box *sandbox, flags ...string) (recipe, error) {
	// The sandbox hides the settings by which the client finds its engine.
	client := []string{"env"}
	for _, variable := range os.Environ() {
		if strings.HasPrefix(variable, "DOCKER_") || strings.HasPrefix(variable, "HOME=") || strings.HasPrefix(variable, "XDG_") {
			client = append(client, variable)
		}
	}
	return recipe{command: func(port string) []string {
		return slices.Concat(client, []string{
			"docker", "run", "--rm", "--init", "--pull=never", "--publish=" + net.JoinHostPort(loopback, port) + ":9010",
			"--entrypoint=./emulator_main", emulatorImage, "--host_port=0.0.0.0:9010",
		}, flags)
	}}, box.open(nil, "TERM")
}

func (emulator) ping(ctx context.Context, server *url.URL) error {
	return callInstanceAdmin(ctx, server.Host, "ListInstanceConfigs", emulatorProject)
}

func (emulator) create(_ context.Context, server *url.URL, name string) (string, error) {
	return "spanner://" + instanceOf(name) + "/databases/" + name + "?emulator_host=" + server.Host, nil
}

func (emulator) drop(ctx context.Context, server *url.URL, name string) error {
	return callInstanceAdmin(ctx, server.Host, "DeleteInstance", instanceOf(name))
}

func instanceOf(database string) string {
	return emulatorProject + "/instances/" + strings.ReplaceAll(database, "_", "-")
}

// callInstanceAdmin makes a gRPC call whose request is one resource name. It is
// written out because the client library would add Spanner to every project's tests.
func callInstanceAdmin(ctx context.Context, host, method, resource string) error {
	const firstFieldIsString = 1<<3 | 2
	message := append(binary.AppendUvarint([]byte{firstFieldIsString}, uint64(len(resource))), resource...)
	frame := append(binary.BigEndian.AppendUint32([]byte{0}, uint32(len(message))), message...) //nolint:gosec // a short name
	endpoint := "http://" + host + "/google.spanner.admin.instance.v1.InstanceAdmin/" + method
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, endpoint, bytes.NewReader(frame))
	if err != nil {
		return err
	}
	request.Header = http.Header{"Content-Type": {"application/grpc"}, "Te": {"trailers"}}
	transport := &http.Transport{Protocols: new(http.Protocols), DisableKeepAlives: true}
	transport.Protocols.SetUnencryptedHTTP2(true)
	response, err := transport.RoundTrip(request)
	if err != nil {
		return err
	}
	_, err = io.Copy(io.Discard, response.Body)
	if err := errors.Join(err, response.Body.Close()); err != nil {
		return err
	}
	field := func(name string) string { return cmp.Or(response.Trailer.Get(name), response.Header.Get(name)) }
	if status := field("Grpc-Status"); status != "0" {
		return fmt.Errorf("%s: gRPC status %q: %s", method, status, field("Grpc-Message"))
	}
	return nil
}
