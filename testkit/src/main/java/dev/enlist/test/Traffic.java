package dev.enlist.test;

import io.netty.bootstrap.Bootstrap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.channel.Channel;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Consumer;

/** A relay's connections and faults. All but the three concurrent fields belong to its event loop. */
final class Traffic {

    record Match(Trigger trigger, int offset) {}

    final Queue<Consumer<Traffic>> commands = new ConcurrentLinkedQueue<>();
    final AtomicInteger roundTrips = new AtomicInteger();
    final AtomicInteger open = new AtomicInteger();

    private final Set<Link> links = new LinkedHashSet<>();
    private final List<Trigger> triggers = new ArrayList<>();
    private final List<Relay.Hold> replyHolds = new ArrayList<>();
    private boolean freezeNew;
    private long delayNanos;

    /** Also runs before each read, since the loop may read a later request before it runs an earlier task. */
    void applyCommands() {
        for (Consumer<Traffic> command = commands.poll(); command != null; command = commands.poll()) {
            command.accept(this);
        }
    }

    void accept(Channel client, Bootstrap outgoing) {
        applyCommands();
        Link link = new Link(this, client);
        links.add(link);
        open.set(links.size());
        replyHolds.forEach(link::holdReplies);
        if (freezeNew) {
            link.freeze();
        }
        link.connect(outgoing);
    }

    void remove(Link link) {
        links.remove(link);
        open.set(links.size());
    }

    /** Disarms and returns the triggers that this segment sets off, in the order of their fragments. */
    List<Match> match(Link link, ByteBuf segment) {
        if (triggers.isEmpty()) {
            return List.of();
        }
        String text = Trigger.fold(ByteBufUtil.getBytes(segment));
        List<Match> matches = new ArrayList<>();
        for (Trigger trigger : List.copyOf(triggers)) {
            int offset = trigger.find(link, text);
            if (offset >= 0) {
                triggers.remove(trigger);
                matches.add(new Match(trigger, offset));
            }
        }
        matches.sort(Comparator.comparingInt(Match::offset));
        return matches;
    }

    long delayNanos() {
        return delayNanos;
    }

    void delay(Duration delay) {
        delayNanos = delay.toNanos();
    }

    void arm(Trigger trigger) {
        triggers.add(trigger);
    }

    void holdReplies(Relay.Hold hold) {
        replyHolds.add(hold);
        each(link -> link.holdReplies(hold));
    }

    void release(Relay.Hold hold) {
        replyHolds.remove(hold);
        triggers.removeIf(trigger -> trigger.hold().equals(hold));
        each(link -> link.release(hold));
    }

    void freeze(boolean newOnesToo) {
        freezeNew |= newOnesToo;
        each(Link::freeze);
    }

    void resume() {
        freezeNew = false;
        triggers.clear();
        replyHolds.clear();
        each(Link::resume);
    }

    void cut() {
        each(Link::cut);
    }

    private void each(Consumer<Link> action) {
        List.copyOf(links).forEach(action);
    }
}
