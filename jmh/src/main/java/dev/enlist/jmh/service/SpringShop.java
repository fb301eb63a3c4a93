package dev.enlist.jmh.service;

import dev.enlist.jmh.service.Shop.Customer;
import dev.enlist.jmh.service.Shop.Line;
import dev.enlist.jmh.service.Shop.NewOrder;
import dev.enlist.jmh.service.Shop.Note;
import dev.enlist.jmh.service.Shop.Order;
import dev.enlist.jmh.service.Shop.Receipt;
import dev.enlist.jmh.service.Shop.Summary;
import io.r2dbc.spi.Readable;
import java.util.List;
import java.util.Objects;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.http.HttpStatus;
import org.springframework.r2dbc.core.DatabaseClient;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestHeader;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.ResponseStatusException;
import reactor.core.publisher.Mono;
import tools.jackson.databind.json.JsonMapper;

/** The service on WebFlux and {@code DatabaseClient}. It maps rows by hand, which is Spring's fastest way. */
@EnableAutoConfiguration
@RestController
class SpringShop {

    private final DatabaseClient client;
    private final JsonMapper json;

    SpringShop(DatabaseClient client, JsonMapper json) {
        this.client = client;
        this.json = json;
    }

    @GetMapping("/notes/{id}")
    @Transactional
    public Mono<Note> note(@RequestHeader(Shop.TENANT_HEADER) String tenant, @PathVariable long id) {
        return client.sql(Shop.SET_TENANT)
                .bind("tenant", tenant)
                .then()
                .then(client.sql(Shop.NOTE)
                        .bind("id", id)
                        .map(row -> new Note(get(row, 0, Long.class), get(row, 1, String.class)))
                        .one())
                .switchIfEmpty(notFound());
    }

    @GetMapping("/orders")
    public Mono<List<Summary>> page(@RequestParam long first) {
        return client.sql(Shop.PAGE)
                .bind("first", first)
                .map(row -> new Summary(
                        get(row, 0, Long.class),
                        get(row, 1, String.class),
                        new Customer(get(row, 2, Long.class), get(row, 3, String.class))))
                .all()
                .collectList();
    }

    @GetMapping("/orders/{id}")
    public Mono<Order> order(@PathVariable long id) {
        return client.sql(Shop.ORDER)
                .bind("id", id)
                .map(row -> new Order(
                        get(row, 0, Long.class), get(row, 1, Long.class), get(row, 2, String.class), List.of()))
                .one()
                .flatMap(order -> client.sql(Shop.LINES)
                        .bind("id", id)
                        .map(row -> new Line(
                                get(row, 0, String.class), get(row, 1, Integer.class), get(row, 2, Integer.class)))
                        .all()
                        .collectList()
                        .map(order::with))
                .switchIfEmpty(notFound());
    }

    /** The lines go in one statement, because the driver would take a round trip for each row of a batch. */
    @PostMapping("/orders")
    @Transactional
    public Mono<Receipt> place(@RequestBody NewOrder order) {
        Receipt receipt = new Receipt(order.id());
        return client.sql(Shop.INSERT_ORDER)
                .bind("id", order.id())
                .bind("customerId", order.customerId())
                .then()
                .then(client.sql(Shop.INSERT_LINES + "values :rows")
                        .bind("rows", order.rows())
                        .then())
                .then(client.sql(Shop.INSERT_MESSAGE)
                        .bind("topic", Shop.TOPIC)
                        .bind("payload", json.writeValueAsString(receipt))
                        .then())
                .thenReturn(receipt);
    }

    private static <T> T get(Readable row, int column, Class<T> type) {
        return Objects.requireNonNull(row.get(column, type));
    }

    private static <T> Mono<T> notFound() {
        return Mono.error(() -> new ResponseStatusException(HttpStatus.NOT_FOUND));
    }
}
