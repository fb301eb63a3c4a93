package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.spring.web.ScriptedApplication.Forgiven;
import java.io.IOException;
import java.net.Socket;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;
import reactor.core.publisher.Sinks;

class StreamingTest extends Scripted {

    private static final String LAST_CHUNK = "\r\n0\r\n\r\n";

    private final Sinks.Empty<Void> seen = Sinks.empty();

    /** Runs the rest once the client has read the first chunk, and returns all that arrives. */
    private String transfer(String path, Mono<Void> rest) throws IOException {
        script(exchange -> {
            exchange.getResponse().getHeaders().setContentLength("first".length());
            return reply(
                    200,
                    Flux.concat(
                            insert(1).thenReturn("first"),
                            seen.asMono().then(rest).then(Mono.empty())));
        });
        try (Socket socket = site.begin(path)) {
            String start = Site.readUntil(socket, "first");
            assertThat(start).startsWith("HTTP/1.1 200").containsIgnoringCase("transfer-encoding: chunked");
            assertThat(site.items()).isEmpty();
            seen.tryEmitEmpty().orThrow();
            return start + Site.readAll(socket);
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void aCompleteTransferMeansCommitted(String route) throws IOException {
        assertThat(transfer(route + "/run", insert(2)))
                .contains("X-Handler: yes")
                .endsWith(LAST_CHUNK);
        assertThat(site.items()).containsExactly(1, 2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void aFailedCommitBreaksTheTransfer(String route) throws IOException {
        assertThat(transfer(route + "/run", spoilCommit())).doesNotContain(LAST_CHUNK);
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void theTransferBreaksEvenIfAnEarlierFilterSwallowsTheError(String route) throws IOException {
        assertThat(transfer(route + "/run?swallow", spoilCommit())).doesNotContain(LAST_CHUNK);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void aConflictAfterTheFirstByteBreaksTheTransferAndIsNotRetried(String route) throws IOException {
        assertThat(transfer(route + "/run", conflictOnce())).doesNotContain(LAST_CHUNK);
        assertThat(runs()).isEqualTo(1);
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void anErrorThatReadsLikeADisconnectBreaksTheTransfer(String route) throws IOException {
        assertThat(transfer(route + "/run", Mono.error(new IOException("Connection reset by peer"))))
                .doesNotContain(LAST_CHUNK);
    }

    @Test
    void anExceptionHandlerCannotMendTheTransfer() throws IOException {
        assertThat(transfer("/controller-stream/run", Mono.error(new Forgiven(null))))
                .doesNotContain(LAST_CHUNK, "forgiven");
        assertThat(site.items()).isEmpty();
    }

    @Test
    void eventsAreFlushedOneByOne() throws IOException {
        assertThat(transfer("/controller-stream/events", insert(2)))
                .contains("text/event-stream")
                .endsWith(LAST_CHUNK);
        assertThat(site.items()).containsExactly(1, 2);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void aFailureBeforeTheFirstByteIsRetriedOrAnswered(String route) {
        script(exchange -> reply(200, conflictOnce().thenMany(Flux.just("rows"))));
        assertThat(site.post(route + "/run").body()).isEqualTo("rows");

        script(exchange -> reply(200, insert(1).then(insert(1)).thenMany(Flux.just("rows"))));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(409);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void anErrorStatusRollsBackAndIsDelivered(String route) {
        script(exchange -> insert(1).then(reply(404, "none")));
        assertThat(site.post(route + "/run").body()).isEqualTo("none");
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void hasNoLimit(String route) {
        script(exchange -> reply(
                200,
                database.sql("select repeat('x', 1000) from generate_series(1, 500)").mapTo(String.class).stream()));
        assertThat(site.post(route + "/run").body()).hasSize(500_000);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller-stream", "/function-stream", "/both-stream"})
    void aDisconnectStopsAnEndlessBodyAndRollsBack(String route) throws IOException {
        AtomicBoolean stopped = new AtomicBoolean();
        String chunk = "x".repeat(64 * 1024);
        script(exchange ->
                reply(200, insert(1).thenMany(Mono.just(chunk).repeat()).doOnCancel(() -> stopped.set(true))));
        try (Socket socket = site.begin(route + "/run")) {
            Site.readUntil(socket, "xxx");
        }
        site.db.await("the body to be cancelled", stopped::get);
        site.check();
        assertThat(site.items()).isEmpty();
    }
}
