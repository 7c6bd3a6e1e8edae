// Holds a conversation through the Go SDK, and prints what its user would see after each message, as JSON.
// It fails unless it also understands a refusal. Usage: <stream|block> <url> <message>...
package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/a2aproject/a2a-go/v2/a2a"
	"github.com/a2aproject/a2a-go/v2/a2aclient"
	"github.com/a2aproject/a2a-go/v2/a2aclient/agentcard"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func textOf(parts a2a.ContentParts) (text string) {
	for _, part := range parts {
		text += part.Text()
	}
	return text
}

func main() {
	ctx := context.Background()
	card := must(agentcard.DefaultResolver.Resolve(ctx, os.Args[2]))
	config := a2aclient.Config{}
	if binding := os.Getenv("BINDING"); binding != "" {
		config.PreferredTransports = []a2a.TransportProtocol{a2a.TransportProtocol(binding)}
	}
	client := must(a2aclient.NewFromCard(ctx, card, a2aclient.WithConfig(config)))
	send := func(message *a2a.Message) (events []a2a.Event, err error) {
		request := &a2a.SendMessageRequest{Message: message}
		if os.Args[1] != "stream" {
			result, err := client.SendMessage(ctx, request)
			return []a2a.Event{result}, err
		}
		for event, err := range client.SendStreamingMessage(ctx, request) {
			if err != nil {
				return nil, err
			}
			events = append(events, event)
		}
		return events, nil
	}

	var shown []string
	contextID := ""
	for _, text := range os.Args[3:] {
		message := a2a.NewMessage(a2a.MessageRoleUser, a2a.NewTextPart(text))
		message.ContextID = contextID
		answer, status := "", a2a.TaskStatus{}
		for _, event := range must(send(message)) {
			switch event := event.(type) {
			case *a2a.Task:
				contextID, status = event.ContextID, event.Status
				for _, artifact := range event.Artifacts {
					answer += textOf(artifact.Parts)
				}
			case *a2a.TaskArtifactUpdateEvent:
				answer += textOf(event.Artifact.Parts)
			case *a2a.TaskStatusUpdateEvent:
				status = event.Status
			}
		}
		if answer == "" {
			answer = textOf(status.Message.Parts)
		}
		shown = append(shown, answer)
	}

	text := "Hello"
	stray := a2a.NewMessage(a2a.MessageRoleUser, a2a.NewTextPart(text))
	stray.TaskID = "no-such-task"
	if _, err := send(stray); !errors.Is(err, a2a.ErrTaskNotFound) {
		panic(fmt.Sprintf("A refusal was read as: %v", err))
	}
	fmt.Println(string(must(json.Marshal(shown))))
}
