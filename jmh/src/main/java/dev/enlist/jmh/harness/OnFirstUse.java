package dev.enlist.jmh.harness;

import java.util.Objects;
import java.util.function.Consumer;
import java.util.function.IntFunction;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** Work that is set up when its first caller is launched, so that an application starts only in its own JVM. */
public final class OnFirstUse implements Operation.Async {

    private final Supplier<IntFunction<Mono<?>>> setUp;
    private volatile @Nullable IntFunction<Mono<?>> work;

    /** @param setUp may block */
    public OnFirstUse(Supplier<IntFunction<Mono<?>>> setUp) {
        this.setUp = setUp;
    }

    @Override
    public void launch(Runnable caller) {
        if (work == null) {
            work = setUp.get();
        }
        caller.run();
    }

    @Override
    public void start(int sequence, Consumer<@Nullable Throwable> done) {
        Objects.requireNonNull(work).apply(sequence).subscribe(null, done, () -> done.accept(null));
    }
}
