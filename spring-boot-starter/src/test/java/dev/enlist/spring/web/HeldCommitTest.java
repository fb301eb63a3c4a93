package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.test.Relay;
import java.net.http.HttpResponse;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import reactor.core.publisher.Mono;

/** A COMMIT that is still on its way to the server when the request's deadline passes. */
@Tag("slow")
class HeldCommitTest extends Keyed {

    HeldCommitTest() {
        super("enlist.web.idempotency.max-wait=50ms", "enlist.transaction.timeout=3s");
    }

    /** A cold application could use up the deadline before its COMMIT. */
    @BeforeAll
    void warmUp() {
        startEmpty();
        post("/controller");
        site.check();
    }

    @Test
    void settlingWaitsForACommitThatIsStillOnItsWay() {
        CompletableFuture<Relay.Hold> hold = new CompletableFuture<>();
        script(exchange ->
                place().doOnNext(made -> hold.complete(site.db.relay().holdRequestsFrom("COMMIT"))));
        CompletableFuture<HttpResponse<String>> answer = postLater("/controller");
        site.db.await(
                "a wait for the key that outlasts the short one",
                () -> site.db.queryLong("select count(*) from pg_stat_activity where wait_event_type = 'Lock'"
                                + " and query like '%enlist_once%' and query_start < now() - interval '200 ms'")
                        > 0);
        assertThat(answer).isNotDone();
        hold.join().release();

        assertReplay(answer.join(), "run 1");
        assertThat(site.items()).containsExactly(1);
    }

    @Test
    void aCommitThatOutlastsTheSettlingStaysUnknown() {
        script(exchange -> place().delayUntil(
                        made -> Mono.fromRunnable(() -> site.db.relay().holdRequestsFrom("COMMIT"))));

        assertProblem(post("/controller"), 500, "commit-unknown");
        site.db.relay().resume();
        site.db.await("the commit", () -> keys() == 1);
        assertReplay(post("/controller"), "run 1");
    }
}
