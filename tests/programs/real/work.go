// Goroutines with small stacks that touch fresh memory, take signals, and recover from a fault.
package main

import (
	"fmt"
	"os/exec"
	"sync"
)

func descend(depth int) int {
	if depth == 0 {
		return len(make([]byte, 1<<20+depth))
	}
	var frame [64]int
	frame[depth%64] = depth
	return descend(depth-1) + frame[depth%64]
}

func follow(pointer *int) (result any) {
	defer func() { result = recover() }()
	return *pointer
}

func main() {
	var group sync.WaitGroup
	sums := make([]int, 64)
	for index := range sums {
		group.Add(1)
		go func(index int) {
			defer group.Done()
			sums[index] = descend(index * 40)
		}(index)
	}
	group.Wait()
	said, _ := exec.Command("echo", "a").Output()
	fmt.Println(sums, follow(nil), string(said))
}
