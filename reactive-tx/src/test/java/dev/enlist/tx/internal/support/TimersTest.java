package dev.enlist.tx.internal.support;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.ref.WeakReference;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class TimersTest {

    @Test
    void aCancelledTimerLetsGoOfItsTaskAtOnce() {
        Runnable task = new AtomicInteger()::incrementAndGet;
        WeakReference<Runnable> held = new WeakReference<>(task);

        Timers.after(TimeUnit.HOURS.toMillis(1), task).dispose();
        task = null;

        for (int i = 0; i < 20 && held.get() != null; i++) {
            System.gc();
        }
        assertThat(held.get()).isNull();
    }
}
