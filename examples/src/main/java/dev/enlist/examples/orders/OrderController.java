package dev.enlist.examples.orders;

import dev.enlist.tx.Transaction;
import java.net.URI;
import java.util.List;
import org.springframework.http.HttpStatus;
import org.springframework.http.ResponseEntity;
import org.springframework.web.bind.annotation.GetMapping;
import org.springframework.web.bind.annotation.PathVariable;
import org.springframework.web.bind.annotation.PostMapping;
import org.springframework.web.bind.annotation.RequestBody;
import org.springframework.web.bind.annotation.RestController;
import org.springframework.web.server.ResponseStatusException;
import reactor.core.publisher.Mono;

/**
 * The HTTP interface. {@code enlist.web.paths} gives each request under {@code /orders} its transaction, and {@code
 * enlist.web.idempotent-paths} answers a repeated order without calling this class.
 */
@RestController
final class OrderController {

    private final Orders orders;
    private final Audit audit;
    private final Notifications notifications;
    private final Receipts receipts;

    OrderController(Orders orders, Audit audit, Notifications notifications, Receipts receipts) {
        this.orders = orders;
        this.audit = audit;
        this.notifications = notifications;
        this.receipts = receipts;
    }

    @PostMapping("/orders")
    Mono<ResponseEntity<Order>> place(@RequestBody Order order) {
        order.fault().ifPresent(fault -> {
            throw new ResponseStatusException(HttpStatus.BAD_REQUEST, fault);
        });
        return Transaction.current()
                .single()
                .flatMap(transaction -> {
                    transaction.afterCommit(Tenants.current().doOnNext(tenant -> notifications.send(tenant, order)));
                    // A conflict reruns this method, but the order was received only once.
                    return transaction.attempt() == 1 ? audit.received(order, transaction) : Mono.empty();
                })
                .then(orders.place(order))
                .then(receipts.request(order))
                .thenReturn(ResponseEntity.created(URI.create("/orders/" + order.reference()))
                        .body(order));
    }

    @GetMapping("/orders/{reference}")
    Mono<Order> find(@PathVariable String reference) {
        return Mono.just(reference)
                .filter(Order::isCode)
                .flatMap(orders::find)
                .switchIfEmpty(
                        Mono.error(() -> new ResponseStatusException(HttpStatus.NOT_FOUND, "There is no such order.")));
    }

    @GetMapping("/receipts/{reference}")
    Mono<List<Receipts.Receipt>> receipts(@PathVariable String reference) {
        return Mono.just(reference)
                .filter(Order::isCode)
                .flatMap(receipts::of)
                .filter(found -> !found.isEmpty())
                .switchIfEmpty(Mono.error(
                        () -> new ResponseStatusException(HttpStatus.NOT_FOUND, "There is no such receipt yet.")));
    }

    @GetMapping("/stock")
    Mono<List<Orders.Stock>> stock() {
        return orders.stock();
    }

    @GetMapping("/audit")
    Mono<List<String>> audit() {
        return audit.references();
    }

    @GetMapping("/notifications")
    Mono<List<String>> notifications() {
        return Tenants.current().map(notifications::latest);
    }
}
