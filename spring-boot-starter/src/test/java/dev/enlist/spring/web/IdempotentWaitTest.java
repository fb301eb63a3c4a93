package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import java.net.http.HttpResponse;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Sinks;

/** The short wait for a key, under a retry policy that repeats lock timeouts. */
class IdempotentWaitTest extends Keyed {

    IdempotentWaitTest() {
        super("enlist.web.idempotency.max-wait=50ms", "enlist.retry.failures=transient", "enlist.retry.max-attempts=2");
    }

    @Test
    void aRequestInProgressIsAConflictAndIsNotRetried() {
        Sinks.Empty<Void> gate = Sinks.empty();
        AtomicInteger attempts = new AtomicInteger();
        script(exchange -> runs() == 1 ? place().delayUntil(made -> gate.asMono()) : place());
        CompletableFuture<HttpResponse<String>> first = postLater("/controller");
        site.db.await("the first request", () -> runs() == 1);
        KeyedApplication.late = (exchange, chain) -> chain.filter(exchange).doFirst(attempts::incrementAndGet);

        HttpResponse<String> second = post("/controller");
        gate.tryEmitEmpty();

        assertProblem(second, 409, "request-in-progress");
        assertThat(attempts).hasValue(1);
        assertFirst(first.join(), "run 1");
        assertReplay(post("/controller"), "run 1");
    }

    @Test
    void theWaitIsNotTheHandlersLockTimeout() {
        script(exchange -> database.sql("select current_setting('lock_timeout')")
                .mapTo(String.class)
                .one()
                .flatMap(timeout -> reply(201, timeout)));

        assertFirst(post("/controller"), "0");
    }

    @Test
    void aLockTimeoutOfTheHandlersIsNotARequestInProgress() {
        script(exchange -> sql("select fail('55P03')").then(place()));

        assertProblem(post("/controller"), 503, "contention");
    }
}
