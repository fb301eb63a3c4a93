package dev.enlist.jmh.harness;

import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;
import reactor.core.publisher.Mono;

/** One unit of work by one contender. It fails if its own result is wrong. */
public sealed interface Operation {

    /** Work that reports its end through a callback, with null for success. */
    @FunctionalInterface
    non-sealed interface Async extends Operation {

        void start(int sequence, Consumer<@Nullable Throwable> done);

        /** Runs a caller's first operation where this contender's users would. */
        default void launch(Runnable caller) {
            caller.run();
        }
    }

    /** Work that needs a thread for each caller. */
    @FunctionalInterface
    non-sealed interface Blocking extends Operation {

        void run(int sequence) throws Exception;
    }

    static Operation reactive(java.util.function.IntFunction<Mono<?>> work) {
        return (Async) (sequence, done) -> work.apply(sequence).subscribe(null, done, () -> done.accept(null));
    }

    static Operation blocking(Blocking work) {
        return work;
    }
}
