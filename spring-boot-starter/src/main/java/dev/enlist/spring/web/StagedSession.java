package dev.enlist.spring.web;

import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;
import org.springframework.web.server.WebSession;
import reactor.core.publisher.Mono;

/** A session whose changes wait for {@link #apply}. The default store shares one live object between requests. */
final class StagedSession implements WebSession {

    private final WebSession session;
    private final Map<String, Object> before;
    private final Attributes attributes = new Attributes();

    private volatile boolean started;
    private volatile boolean renamed;
    private volatile boolean invalidated;
    private volatile boolean saved;
    private volatile @Nullable Duration maxIdleTime;

    /** Notes each put: putting the same object again is how a store learns that it has been changed in place. */
    private static final class Attributes extends ConcurrentHashMap<String, Object> {

        final Set<String> written = ConcurrentHashMap.newKeySet();

        @Override
        public @Nullable Object put(String name, Object value) {
            written.add(name);
            return super.put(name, value);
        }
    }

    StagedSession(WebSession session) {
        this.session = session;
        this.before = new HashMap<>(session.getAttributes());
        this.before.values().removeIf(Objects::isNull);
        reset();
    }

    void reset() {
        attributes.clear();
        attributes.putAll(before);
        attributes.written.clear();
        started = false;
        renamed = false;
        invalidated = false;
        saved = false;
        maxIdleTime = null;
    }

    /** Writes only what this attempt changed, so that the changes of concurrent requests stay. */
    Mono<Void> apply() {
        if (invalidated) {
            return session.invalidate();
        }
        Map<String, Object> live = session.getAttributes();
        before.keySet().stream().filter(name -> !attributes.containsKey(name)).forEach(live::remove);
        attributes.forEach((name, value) -> {
            if (attributes.written.contains(name) || !value.equals(before.get(name))) {
                live.put(name, value);
            }
        });
        if (started) {
            session.start();
        }
        Duration idle = maxIdleTime;
        if (idle != null) {
            session.setMaxIdleTime(idle);
        }
        return (renamed ? session.changeSessionId() : Mono.<Void>empty())
                .then(saved ? Mono.defer(session::save) : Mono.empty());
    }

    @Override
    public String getId() {
        return session.getId();
    }

    @Override
    public Map<String, Object> getAttributes() {
        return attributes;
    }

    @Override
    public void start() {
        started = true;
    }

    @Override
    public boolean isStarted() {
        return !invalidated && (started || !attributes.isEmpty() || session.isStarted());
    }

    @Override
    public Mono<Void> changeSessionId() {
        return Mono.fromRunnable(() -> renamed = true);
    }

    /** Acts without being subscribed, as the default store's does. */
    @Override
    public Mono<Void> invalidate() {
        invalidated = true;
        attributes.clear();
        return Mono.empty();
    }

    @Override
    public Mono<Void> save() {
        saved = true;
        return Mono.empty();
    }

    @Override
    public boolean isExpired() {
        return invalidated || session.isExpired();
    }

    @Override
    public Instant getCreationTime() {
        return session.getCreationTime();
    }

    @Override
    public Instant getLastAccessTime() {
        return session.getLastAccessTime();
    }

    @Override
    public void setMaxIdleTime(Duration time) {
        maxIdleTime = time;
    }

    @Override
    public Duration getMaxIdleTime() {
        Duration staged = maxIdleTime;
        return staged != null ? staged : session.getMaxIdleTime();
    }
}
