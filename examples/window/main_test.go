package main

import (
	"context"
	"fmt"
	"os"
)

func Example() {
	if err := replay(context.Background(), os.Stdout, "messages.txt", 10, 5, 3); err != nil {
		fmt.Println(err)
	}
	// Output:
	// time 5, 5 edges:  catalog 0.438  search 0.407  cart 0.050
	// time 10, 9 edges:  cart 0.275  catalog 0.264  billing 0.175
	// time 15, 7 edges:  mail 0.295  billing 0.268  cart 0.237
	// time 20, 8 edges:  mail 0.276  web 0.270  billing 0.234
}
