package dev.enlist.spring.web;

import static org.assertj.core.api.Assertions.assertThat;

import dev.enlist.spring.web.ScriptedApplication.Advised;
import dev.enlist.spring.web.ScriptedApplication.Forgiven;
import dev.enlist.tx.Transaction;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import java.io.IOException;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.core.io.buffer.NettyDataBufferFactory;
import org.springframework.http.ResponseCookie;
import org.springframework.http.ResponseEntity;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

class HeldResponseTest extends Scripted {

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void sendsNothingWhileTheCommitIsSlow(String route) throws IOException {
        AtomicBoolean acted = new AtomicBoolean();
        script(exchange -> {
            exchange.getResponse().addCookie(ResponseCookie.from("cart", "7").build());
            exchange.getResponse()
                    .beforeCommit(() -> Mono.fromRunnable(() -> {
                        acted.set(true);
                        exchange.getResponse().getHeaders().set("X-Action", "yes");
                    }));
            return insert(1).then(reply(201, "made"));
        });
        site.db.execute(
                "create function stall() returns trigger language plpgsql as"
                        + " $$ begin perform pg_advisory_xact_lock(hashtext(current_schema())); return null; end $$",
                "create constraint trigger stall after insert on item deferrable initially deferred"
                        + " for each row execute function stall()",
                "select pg_advisory_lock(hashtext(current_schema()))");
        try (Socket socket = site.begin(route + "/run")) {
            site.db.awaitLockWait();
            assertThat(socket.getInputStream().available()).isZero();
            assertThat(acted).isFalse();
            site.db.execute("select pg_advisory_unlock_all()");

            assertThat(Site.readAll(socket))
                    .startsWith("HTTP/1.1 201")
                    .contains("X-Handler: yes", "X-Earlier: yes", "X-Action: yes")
                    .containsOnlyOnce("cart=7")
                    .endsWith("made");
            assertThat(site.items()).containsExactly(1);
        } finally {
            site.db.execute("select pg_advisory_unlock_all()", "drop function stall cascade");
        }
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aFailedCommitLeavesNothingOfTheHandlers(String route) {
        AtomicBoolean acted = new AtomicBoolean();
        script(exchange -> {
            exchange.getResponse().addCookie(ResponseCookie.from("cart", "7").build());
            exchange.getResponse().beforeCommit(() -> Mono.fromRunnable(() -> acted.set(true)));
            return exchange.getSession()
                    .doOnNext(session -> session.getAttributes().put("ordered", true))
                    .then(spoilCommit())
                    .then(reply(201, "made"));
        });

        HttpResponse<String> response = site.post(route + "/run");

        assertThat(response.statusCode()).isEqualTo(409);
        assertThat(response.headers().map()).containsKey("x-earlier").doesNotContainKeys("x-handler", "set-cookie");
        assertThat(response.body()).contains("foreign-key-violation").doesNotContain("made");
        assertThat(acted).isFalse();
        assertThat(site.items()).isEmpty();
    }

    @Test
    void anOnErrorContinueFurtherOutCannotHideAFailure() {
        script(exchange -> insert(1).then(insert(1)).then(reply(201, "made")));
        assertThat(site.post("/controller/run?continue").statusCode()).isEqualTo(409);
        assertThat(site.items()).isEmpty();
    }

    @Test
    void aBrowserMayReadTheErrorOfAFailedCommit() {
        script(exchange -> spoilCommit().then(reply(201, "made")));
        HttpResponse<String> response =
                site.send(site.request("/controller/run").header("Origin", "http://localhost:1"));
        assertThat(response.statusCode()).isEqualTo(409);
        assertThat(response.headers().allValues("Access-Control-Allow-Origin")).containsExactly("*");
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aLazyBodyRunsInTheTransaction(String route) {
        script(exchange ->
                reply(200, Flux.range(1, 3).concatMap(id -> insert(id).thenReturn("row" + id))));
        assertThat(site.post(route + "/run").body()).isEqualTo("row1row2row3");

        script(exchange ->
                reply(200, Flux.just(4, 5, 1).concatMap(id -> insert(id).thenReturn("row" + id))));
        HttpResponse<String> failed = site.post(route + "/run");
        assertThat(failed.statusCode()).isEqualTo(409);
        assertThat(failed.body()).doesNotContain("row4");
        assertThat(site.items()).containsExactly(1, 2, 3);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void anErrorStatusRollsBackAndIsDelivered(String route) {
        script(exchange -> insert(1).then(reply(400, "no")));
        HttpResponse<String> response = site.post(route + "/run");
        assertThat(response.statusCode()).isEqualTo(400);
        assertThat(response.headers().firstValue("X-Handler")).hasValue("yes");
        assertThat(response.body()).isEqualTo("no");
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aSwallowedFailureIsDeliveredOnlyWithAnErrorStatus(String route) {
        script(exchange -> insert(1).then(insert(1).onErrorComplete()).then(reply(422, "twice")));
        assertThat(site.post(route + "/run").body()).isEqualTo("twice");

        script(exchange -> insert(1).then(insert(1).onErrorComplete()).then(reply(200, "fine")));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(409);
        assertThat(site.items()).isEmpty();
    }

    @Test
    void theStatusesThatRollBackCanBeChosen() {
        script(exchange -> insert(1).then(reply(404, "kept")));
        site.post("/function-lenient/run");
        script(exchange -> insert(2).then(reply(500, "dropped")));
        site.post("/function-lenient/run");
        assertThat(site.items()).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller/run", "/controller/void", "/controller-stream/run"})
    void anExceptionAnsweredWithSuccessStillRollsBack(String path) {
        script(exchange -> {
            exchange.getResponse().addCookie(ResponseCookie.from("cart", "7").build());
            return insert(1).then(Mono.error(new Forgiven(null)));
        });
        HttpResponse<String> response = site.post(path);
        assertThat(response.statusCode()).isEqualTo(200);
        assertThat(response.body()).isEqualTo("forgiven");
        assertThat(response.headers().map()).doesNotContainKey("set-cookie");
        assertThat(site.items()).isEmpty();
    }

    @Test
    void anExceptionThrownAtOnceIsAnswered() {
        assertThat(site.post("/controller/throw").body()).isEqualTo("forgiven");
    }

    @Test
    void anExceptionHandlerReplacesWhatWasAlreadyWritten() {
        script(exchange -> insert(1)
                .then(exchange.getResponse().writeWith(Mono.just(Bytes.HEAP.wrap(new byte[] {'x'}))))
                .then(Mono.error(new Forgiven(null))));
        assertThat(site.post("/controller/void").body()).isEqualTo("forgiven");
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void anExceptionAnsweredByAdviceRollsBack(String route) {
        script(exchange -> insert(1).then(Mono.error(new Advised())));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(202);
        assertThat(site.items()).isEmpty();
    }

    @Test
    void aHandlerThatClearsContentHeadersStillCommits() {
        script(exchange -> {
            exchange.getResponse().getHeaders().clearContentHeaders();
            return insert(1).then(reply(200, "fine"));
        });
        site.post("/controller/run");
        assertThat(site.items()).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aDisconnectRollsBackAndStopsTheStatement(String route) throws IOException {
        script(exchange -> reply(
                200,
                Flux.just("early")
                        .concatWith(insert(1).then(sql("select pg_sleep(600)")).thenReturn("late"))));
        try (Socket socket = site.begin(route + "/run", "Content-Length: 4", "body")) {
            site.db.awaitRunning("pg_sleep");
            assertThat(socket.getInputStream().available()).isZero();
        }
        site.check();
        assertThat(site.items()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aRequestWithoutSqlTakesNoConnection(String route) {
        script(exchange -> Mono.defer(() ->
                reply(200, "borrowed " + site.pool.getMetrics().orElseThrow().acquiredSize())));
        site.db.relay().resetRoundTrips();
        assertThat(site.post(route + "/run").body()).isEqualTo("borrowed 0");
        assertThat(site.db.relay().roundTrips()).isZero();
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void aResponsePastTheLimitRollsBack(String route) {
        script(exchange -> insert(1).then(reply(200, Flux.just("x".repeat(LIMIT - 1), "y"))));
        assertThat(site.post(route + "/run").body()).hasSize(LIMIT);

        script(exchange -> insert(2).then(reply(200, Flux.just("x".repeat(LIMIT), "y"))));
        HttpResponse<String> response = site.post(route + "/run");
        assertThat(response.statusCode()).isEqualTo(500);
        assertThat(response.body()).contains("response-too-large", "100000 bytes");
        assertThat(site.items()).containsExactly(1);
    }

    @ParameterizedTest
    @ValueSource(strings = {"commit", "rollback", "retry", "limit", "twice"})
    void releasesTheHandlersPooledBuffers(String ending) {
        NettyDataBufferFactory pooled = new NettyDataBufferFactory(PooledByteBufAllocator.DEFAULT);
        Queue<ByteBuf> made = new ConcurrentLinkedQueue<>();
        Flux<DataBuffer> buffers = Flux.range(0, ending.equals("limit") ? 200 : 3)
                .map(index -> {
                    DataBuffer buffer = pooled.allocateBuffer(1000).write(new byte[1000]);
                    made.add(NettyDataBufferFactory.toByteBuf(buffer));
                    return buffer;
                });
        script(exchange -> exchange.getResponse()
                .writeWith(buffers.collectList().flatMapIterable(all -> all))
                .then(
                        switch (ending) {
                            case "rollback" -> spoilCommit();
                            case "retry" -> conflictOnce();
                            case "twice" -> exchange.getResponse().writeWith(buffers);
                            default -> Mono.empty();
                        })
                .then(Mono.empty()));
        site.post("/controller/void");
        assertThat(made).isNotEmpty();
        // A source discards the rest of its items only after the error, which may by then have been answered.
        site.db.await("every buffer to be released", () -> made.stream().allMatch(buffer -> buffer.refCnt() == 0));
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/controller-stream", "/function-get"})
    void headRunsTheBodyAndSendsItsLength(String route) {
        script(exchange -> reply(200, insert(1).thenMany(Flux.just("x".repeat(LIMIT), "y"))));
        HttpRequest.Builder head = site.request(route + "/run").method("HEAD", HttpRequest.BodyPublishers.noBody());
        HttpResponse<String> response = site.send(head);
        assertThat(response.headers().firstValueAsLong("Content-Length")).hasValue(LIMIT + 1);
        assertThat(site.items()).containsExactly(1);

        script(exchange -> reply(200, spoilCommit().thenMany(Flux.just("x"))));
        assertThat(site.send(head).statusCode()).isEqualTo(409);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/controller-stream", "/function-stream"})
    void noContentWaitsForTheCommit(String route) {
        script(exchange -> reply(204, insert(1).thenMany(Flux.just("ignored"))));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(204);
        assertThat(site.items()).containsExactly(1);

        script(exchange -> spoilCommit().then(reply(204, Flux.empty())));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(409);
    }

    @ParameterizedTest
    @ValueSource(strings = {"/controller", "/function", "/both"})
    void answersAConditionalRequest(String route) {
        script(exchange -> Mono.just(ResponseEntity.ok().eTag("\"v1\"").body(Flux.just("text"))));
        assertThat(site.send(site.request(route + "/run").header("If-None-Match", "\"v1\""))
                        .statusCode())
                .isEqualTo(304);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {"/controller/file?", "/function/file?", "/controller/file?decorate&", "/controller-stream/file?"
            })
    void aFileOfAnySizeIsSentAfterTheCommit(String path, @TempDir Path folder) throws IOException {
        String text = "0123456789".repeat(LIMIT / 5);
        ScriptedApplication.file = Files.writeString(folder.resolve("large.txt"), text);

        assertThat(site.get(path + "spoil=false").body()).isEqualTo(text);
        assertThat(site.items()).containsExactly(1);
        assertThat(site.get(path + "spoil=true").statusCode()).isEqualTo(409);

        site.db.execute("delete from item");
        HttpResponse<String> range =
                site.send(site.request(path + "spoil=false").header("Range", "bytes=12-14"));
        assertThat(range.statusCode()).isEqualTo(206);
        assertThat(range.body()).isEqualTo("234");
    }

    @Test
    void takesOnlyTheChosenPathsAndMethods() {
        script(exchange -> Transaction.current().hasElement().flatMap(inside -> reply(200, inside.toString())));
        assertThat(site.get("/function-get/run").body()).isEqualTo("true");
        assertThat(site.post("/function-get/run").body()).isEqualTo("false");
        assertThat(site.post("/bare-controller/run").body()).isEqualTo("false");
    }

    @Test
    void aNestedRouteKeepsItsPathVariables() {
        assertThat(site.get("/function/echo/hello").body()).isEqualTo("hello");
    }

    @Test
    void anOuterRouteFilterSeesTheRealStatusAndAttributes() {
        script(exchange -> {
            exchange.getAttributes().put("mark", "set");
            return reply(201, "made");
        });
        site.post("/function-watched/run");
        assertThat(ScriptedApplication.seenOutside).isEqualTo(List.of(201, "set"));
    }

    @ParameterizedTest
    @ValueSource(strings = {"/both-strict", "/both-apart", "/function-surrounded"})
    void refusesANestingThatWouldWeakenTheGuarantee(String route) {
        script(exchange -> reply(200, "fine"));
        assertThat(site.post(route + "/run").statusCode()).isEqualTo(500);
        assertThat(runs()).isZero();
    }
}
