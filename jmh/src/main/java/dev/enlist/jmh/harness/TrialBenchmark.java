package dev.enlist.jmh.harness;

import java.util.Objects;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.Benchmark;
import org.openjdk.jmh.annotations.Level;
import org.openjdk.jmh.annotations.Scope;
import org.openjdk.jmh.annotations.Setup;
import org.openjdk.jmh.annotations.State;

/** What JMH times: bursts of whichever trial is current. */
@State(Scope.Benchmark)
public class TrialBenchmark {

    static final AtomicReference<@Nullable Trial> CURRENT = new AtomicReference<>();

    @Setup(Level.Invocation)
    public void prepare() {
        Objects.requireNonNull(CURRENT.get()).prepare();
    }

    @Benchmark
    public void burst() throws InterruptedException {
        Objects.requireNonNull(CURRENT.get()).burst();
    }
}
