package dev.enlist.test;

import java.time.Duration;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.BooleanSupplier;

/** Blocking waits, each of them bounded. */
final class Await {

    /** Far longer than anything should take, since build machines are often overloaded. */
    static final Duration LIMIT = Duration.ofSeconds(30);

    private static final long PAUSE_MILLIS = 10;

    private Await() {}

    static void until(String description, BooleanSupplier condition) {
        long start = System.nanoTime();
        // Most conditions come true within a few milliseconds.
        for (long millis = 1; !condition.getAsBoolean(); millis = Math.min(2 * millis, PAUSE_MILLIS)) {
            if (System.nanoTime() - start > LIMIT.toNanos()) {
                throw gaveUp(description);
            }
            sleep(millis);
        }
    }

    static void done(String description, Future<?> future) {
        try {
            future.get(LIMIT.toNanos(), TimeUnit.NANOSECONDS);
        } catch (TimeoutException e) {
            throw gaveUp(description);
        } catch (ExecutionException e) {
            throw new IllegalStateException("Failed while waiting for: " + description, e.getCause());
        } catch (InterruptedException e) {
            throw interrupted(e);
        }
    }

    /** The gap between two looks at a condition. */
    static void pause() {
        sleep(PAUSE_MILLIS);
    }

    private static void sleep(long millis) {
        try {
            Thread.sleep(millis);
        } catch (InterruptedException e) {
            throw interrupted(e);
        }
    }

    static IllegalStateException interrupted(InterruptedException cause) {
        Thread.currentThread().interrupt();
        return new IllegalStateException("Interrupted while waiting", cause);
    }

    private static AssertionError gaveUp(String description) {
        return new AssertionError("Waited " + LIMIT.toSeconds() + " s in vain for: " + description);
    }
}
