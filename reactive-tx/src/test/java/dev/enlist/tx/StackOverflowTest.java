package dev.enlist.tx;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

class StackOverflowTest {

    private static final TransactionScope SCOPE = TransactionScope.required().noTimeout();

    private static Mono<Void> recurse() {
        return SCOPE.run(Mono.defer(StackOverflowTest::recurse));
    }

    /** Moves the point at which the stack runs out. */
    private static CompletableFuture<Void> startBelow(int frames) {
        return frames == 0 ? recurse().toFuture() : startBelow(frames - 1);
    }

    @Test
    void whereverTheStackRunsOutTheScopeEndsAndReactorsSchedulerKeepsWorking() {
        for (int frames = 0; frames < 40; frames++) {
            assertThat(startBelow(frames))
                    .failsWithin(Duration.ofSeconds(30))
                    .withThrowableThat()
                    .withCauseInstanceOf(StackOverflowError.class);
        }
    }
}
