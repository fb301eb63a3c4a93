package dev.enlist.spring.internal;

import dev.enlist.tx.SqlFailure;
import java.time.Duration;
import java.util.function.Supplier;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;
import reactor.util.Logger;

/** Creates the tables that one bean needs. A failure is logged, and never stops the application. */
final class TableCreation {

    /** Before the web server starts, so that the first request finds the tables. */
    static final int PHASE = 0;

    /** How long a database that does not answer can hold up the start. */
    private static final Duration LIMIT = Duration.ofSeconds(30);

    /** The SQLSTATE with which tables of a later release are refused. */
    private static final String NOT_SUPPORTED = "0A000";

    private final Logger log;
    private final String bean;
    private final String property;
    private final Supplier<Mono<Void>> initialize;
    private final Sinks.Empty<Void> end = Sinks.empty();
    private volatile boolean done;

    /**
     * @param bean the subject of a sentence in the log
     * @param property the switch, whose value is {@code wanted}
     */
    TableCreation(Logger log, String bean, String property, boolean wanted, Supplier<Mono<Void>> initialize) {
        this.log = log;
        this.bean = bean;
        this.property = property;
        this.initialize = initialize;
        if (!wanted) {
            finish();
        }
    }

    /** Subscribing tries once, unless there is nothing left to do. It never fails. */
    Mono<Void> attempt() {
        return Mono.defer(() -> done ? Mono.<Void>empty() : initialize.get().timeout(LIMIT))
                .doOnSuccess(nothing -> finish())
                .doOnError(this::report)
                .onErrorComplete();
    }

    boolean isDone() {
        return done;
    }

    /** Completes when an attempt has succeeded, or at once if none is wanted. */
    Mono<Void> whenDone() {
        return end.asMono();
    }

    private void finish() {
        done = true;
        var unused = end.tryEmitEmpty();
    }

    private void report(Throwable failure) {
        if (SqlFailure.of(failure)
                .filter(it -> NOT_SUPPORTED.equals(it.sqlState()))
                .isPresent()) {
            log.error(bean + " cannot use its tables. " + failure.getMessage(), failure);
        } else {
            log.warn(
                    bean + " could not create its tables. If they are created some other way, set " + property
                            + "=false.",
                    failure);
        }
    }
}
