package dev.enlist.spring.web;

import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.springframework.http.codec.multipart.Part;

/** The parts that one attempt has read as a Flux. Their files go if another attempt takes its place. */
final class ReadParts {

    private final Queue<Part> parts = new ConcurrentLinkedQueue<>();
    private volatile boolean replaced;

    void add(Part part) {
        parts.add(part);
        if (replaced) {
            delete();
        }
    }

    void delete() {
        replaced = true;
        for (Part part = parts.poll(); part != null; part = parts.poll()) {
            var unused = part.delete().onErrorComplete().subscribe();
        }
    }
}
