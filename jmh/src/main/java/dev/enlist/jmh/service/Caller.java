package dev.enlist.jmh.service;

import dev.enlist.jmh.harness.Workload;
import dev.enlist.jmh.service.Shop.NewOrder;
import dev.enlist.jmh.service.Shop.Receipt;
import java.util.List;
import java.util.function.LongFunction;
import java.util.stream.IntStream;
import reactor.core.publisher.Mono;
import reactor.netty.ByteBufMono;
import reactor.netty.http.client.HttpClient;
import tools.jackson.databind.json.JsonMapper;

/** The load client, which is the same for every service. It compares the whole of each response with the right one. */
final class Caller {

    private static final JsonMapper JSON = JsonMapper.shared();

    /** The right responses are worked out beforehand, so that the client takes little of the machine. */
    private static final int KEYS = 2_000;

    private static final int KEY_STRIDE = 7_919;

    private final HttpClient http;
    private final HttpClient posting;
    private final List<String> notes = responses(ShopTables::note);
    private final List<String> pages = responses(ShopTables::page);
    private final List<String> orders = responses(ShopTables::order);

    Caller(HttpClient http) {
        this.http = http.headers(headers -> headers.set("Accept", "application/json"));
        this.posting = this.http.headers(headers -> headers.set("Content-Type", "application/json"));
    }

    private static List<String> responses(LongFunction<Object> body) {
        return IntStream.range(0, KEYS)
                .mapToObj(index -> JSON.writeValueAsString(body.apply(key(index))))
                .toList();
    }

    private static long key(int index) {
        return (long) index * KEY_STRIDE % (ShopTables.STORED - ShopTables.PAGE_LENGTH);
    }

    Mono<?> send(Request request, int sequence) {
        int index = sequence % KEYS;
        long key = key(index);
        return switch (request) {
            case NOTE -> expect(notes.get(index), note(key, ShopTables.tenantOf(key)));
            case PAGE -> expect(pages.get(index), http.get().uri("/orders?first=" + key));
            case ORDER -> expect(orders.get(index), http.get().uri("/orders/" + key));
            case PLACE -> place(ShopTables.newOrder(sequence));
        };
    }

    /** Throws unless the service hides one tenant's note from another. It blocks. */
    void checkIsolation() {
        int status = note(0, ShopTables.tenantOf(1))
                .responseSingle((response, body) ->
                        body.then(Mono.just(response.status().code())))
                .blockOptional()
                .orElseThrow();
        Workload.expect("the status for another tenant's note", 404, status);
    }

    private HttpClient.ResponseReceiver<?> note(long id, String tenant) {
        return http.headers(headers -> headers.set(Shop.TENANT_HEADER, tenant))
                .get()
                .uri("/notes/" + id);
    }

    private Mono<?> place(NewOrder order) {
        return expect(
                JSON.writeValueAsString(new Receipt(order.id())),
                posting.post().uri("/orders").send(ByteBufMono.fromString(Mono.just(JSON.writeValueAsString(order)))));
    }

    private static Mono<?> expect(String expected, HttpClient.ResponseReceiver<?> request) {
        return request.responseSingle((response, body) -> body.asString()
                .defaultIfEmpty("")
                .doOnNext(actual -> {
                    Workload.expect("the status", 200, response.status().code());
                    Workload.expectEqual(expected, actual);
                }));
    }
}
