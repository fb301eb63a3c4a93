package dev.enlist.examples.orders;

import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;
import org.springframework.stereotype.Component;

/** Stands for e-mail or a message broker: something that a rollback could not take back. */
@Component
final class Notifications {

    private static final int KEPT = 10_000;

    private final Queue<String> sent = new ArrayDeque<>();

    synchronized void send(Order order) {
        if (sent.size() == KEPT) {
            sent.remove();
        }
        sent.add("Order " + order.reference() + " is confirmed");
    }

    synchronized List<String> latest() {
        return List.copyOf(sent);
    }
}
