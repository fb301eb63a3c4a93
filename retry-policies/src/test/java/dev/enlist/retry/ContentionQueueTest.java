package dev.enlist.retry;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import reactor.test.scheduler.VirtualTimeScheduler;

/** The turns of transactions that have met on a hot row, in virtual time. */
class ContentionQueueTest {

    private final VirtualTimeScheduler time = VirtualTimeScheduler.create();
    private final Timing timing = new Timing(() -> time);
    private final ContentionQueue queue = new ContentionQueue(timing);
    private final List<String> started = new ArrayList<>();

    private ContentionQueue.Turn join(String name, long since) {
        ContentionQueue.Turn turn = queue.new Turn(since, false, List.of(), () -> started.add(name));
        turn.join();
        return turn;
    }

    /** Leaves room for one transaction at a time. */
    private void loseOften() {
        for (int i = 0; i < 10; i++) {
            queue.record(false, Reason.SERIALIZATION_FAILURE, 0);
        }
    }

    @Test
    void nobodyWaitsAfterAnOccasionalLoss() {
        queue.record(false, Reason.SERIALIZATION_FAILURE, 0);

        join("a", 1);
        join("b", 2);

        assertThat(started).containsExactly("a", "b");
    }

    @Test
    void afterManyLossesTheOldestGoesNextUnlessItHasLeft() {
        loseOften();
        ContentionQueue.Turn running = join("running", 9);
        join("young", 3);
        join("old", 2);
        join("gone", 1).end(false, null);
        assertThat(started).containsExactly("running");

        running.end(true, null);

        assertThat(started).containsExactly("running", "old");
    }

    @Test
    void aTurnThatNeverEndsLapses() {
        loseOften();
        join("stuck", 1);
        join("next", 2);

        time.advanceTimeBy(Duration.ofMillis(99));
        assertThat(started).containsExactly("stuck");
        time.advanceTimeBy(Duration.ofMillis(1));
        assertThat(started).containsExactly("stuck", "next");
    }

    @Test
    void aDeadlockHalvesTheLimitOnceForEachPileUp() {
        ConcurrencyLimit limit = new ConcurrencyLimit();
        for (int i = 0; i < 3; i++) {
            limit.lost(16, true, 0, 10);
        }
        assertThat(List.of(limit.admits(7), limit.admits(8))).containsExactly(true, false);

        limit.lost(8, true, 0, 11);

        assertThat(List.of(limit.admits(6), limit.admits(7))).containsExactly(true, false);
    }

    @Test
    void onlyAKeyThatKeepsLosingHasToWait() {
        HotKeyDetector keys = new HotKeyDetector();
        assertThat(keys.isBystander(List.of("cold", 0))).isFalse();

        for (int amount = 0; amount < 32; amount++) {
            keys.lost(List.of("hot", amount));
        }

        assertThat(keys.isBystander(List.of("hot", 99))).isFalse();
        assertThat(keys.isBystander(List.of("cold", 0))).isTrue();
    }

    @Test
    void aPauseForAStarvingTransactionEndsByItselfAndIsFollowedByALongerRest() {
        StarvationPause pause = new StarvationPause(timing);
        long attempt = TimeUnit.MILLISECONDS.toNanos(100);
        assertThat(pause.tryClaim(attempt)).isNotNull();
        pause.afterPause(() -> started.add("held"));
        assertThat(started).isEmpty();

        time.advanceTimeBy(Duration.ofMillis(500));

        assertThat(started).containsExactly("held");
        time.advanceTimeBy(Duration.ofMillis(1_999));
        assertThat(pause.tryClaim(attempt)).isNull();
        time.advanceTimeBy(Duration.ofMillis(1));
        assertThat(pause.tryClaim(attempt)).isNotNull();
    }
}
