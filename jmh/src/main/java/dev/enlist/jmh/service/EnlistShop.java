package dev.enlist.jmh.service;

import dev.enlist.jmh.service.Shop.NewOrder;
import dev.enlist.jmh.service.Shop.Note;
import dev.enlist.jmh.service.Shop.Order;
import dev.enlist.jmh.service.Shop.Receipt;
import dev.enlist.jmh.service.Shop.Summary;
import dev.enlist.outbox.Outbox;
import dev.enlist.sql.Database;
import dev.enlist.tx.ServerSettings;
import java.util.List;
import org.springframework.boot.autoconfigure.EnableAutoConfiguration;
import org.springframework.context.annotation.Bean;
import org.springframework.http.HttpStatus;
import org.springframework.transaction.annotation.Transactional;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RequestParam;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.ResponseStatusException;
import org.springframework.web.server.WebFilter;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The service on WebFlux, with Enlist's starter. */
@EnableAutoConfiguration
@RestController
class EnlistShop {

    private static final String ORDER = """
            select o.id, o.customer_id, o.status,
                array(select row(l.sku, l.quantity, l.cents) from order_line l where l.order_id = o.id order by l.sku) as lines
            from orders o where o.id = :id""";

    private static final String INSERT_LINE = Shop.INSERT_LINES + "values (:id, :sku, :quantity, :cents)";

    private final Database db;
    private final Outbox outbox;

    EnlistShop(Database db, Outbox outbox) {
        this.db = db;
        this.outbox = outbox;
    }

    @Bean
    static WebFilter tenants() {
        return (exchange, chain) -> {
            String tenant = exchange.getRequest().getHeaders().getFirst(Shop.TENANT_HEADER);
            return tenant == null
                    ? chain.filter(exchange)
                    : chain.filter(exchange).contextWrite(ServerSettings.of(Shop.TENANT_SETTING, tenant)::addTo);
        };
    }

    @GetMapping("/notes/{id}")
    public Mono<Note> note(@PathVariable long id) {
        return db.sql(Shop.NOTE).bind("id", id).mapTo(Note.class).one().switchIfEmpty(notFound());
    }

    @GetMapping("/orders")
    public Mono<List<Summary>> page(@RequestParam long first) {
        return db.sql(Shop.PAGE).bind("first", first).mapTo(Summary.class).list();
    }

    @GetMapping("/orders/{id}")
    public Mono<Order> order(@PathVariable long id) {
        return db.sql(ORDER).bind("id", id).mapTo(Order.class).one().switchIfEmpty(notFound());
    }

    @PostMapping("/orders")
    @Transactional
    public Mono<Receipt> place(@RequestBody NewOrder order) {
        Receipt receipt = new Receipt(order.id());
        return db.sql(Shop.INSERT_ORDER)
                .bind(order)
                .defer()
                .thenMany(Flux.fromIterable(order.lines()))
                .concatMap(line ->
                        db.sql(INSERT_LINE).bind("id", order.id()).bind(line).defer())
                .then(outbox.message(Shop.TOPIC, receipt).send())
                .thenReturn(receipt);
    }

    private static <T> Mono<T> notFound() {
        return Mono.error(() -> new ResponseStatusException(HttpStatus.NOT_FOUND));
    }
}
