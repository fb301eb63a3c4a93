package dev.enlist.spring.web;

import java.security.Principal;
import java.util.Map;
import org.springframework.context.i18n.LocaleContext;
import org.springframework.core.io.buffer.DataBuffer;
import org.springframework.http.codec.multipart.Part;
import org.springframework.http.server.reactive.ServerHttpRequest;
import org.springframework.http.server.reactive.ServerHttpRequestDecorator;
import org.springframework.util.MultiValueMap;
import org.springframework.web.server.ServerWebExchange;
import org.springframework.web.server.WebSession;
import org.springframework.web.server.adapter.DefaultServerWebExchange;
import org.springframework.web.server.i18n.AcceptHeaderLocaleContextResolver;
import org.springframework.web.server.i18n.LocaleContextResolver;
import reactor.core.publisher.Flux;
import reactor.core.publisher.Mono;

/** The exchange as one attempt sees it: the request from its start, and attributes, session and response of its own. */
final class ReplayedExchange extends DefaultServerWebExchange {

    /** The superclass asks for one. The locale comes from the outer exchange. */
    private static final LocaleContextResolver UNUSED = new AcceptHeaderLocaleContextResolver();

    private final ServerWebExchange outer;
    private final RecordedBody body;

    private ReplayedExchange(
            ServerWebExchange outer, Request request, HeldResponse response, Mono<WebSession> session) {
        super(request, response, self -> session, Codecs.configurer(outer), UNUSED, outer.getApplicationContext());
        this.outer = outer;
        this.body = request.body;
    }

    static ReplayedExchange of(
            ServerWebExchange outer, RecordedBody body, HeldResponse response, Mono<WebSession> session) {
        Request request = new Request(outer.getRequest(), body);
        ReplayedExchange exchange = new ReplayedExchange(outer, request, response, session);
        exchange.getAttributes().putAll(outer.getAttributes());
        request.attributes = exchange.getAttributes();
        return exchange;
    }

    /** An earlier filter that parsed the form has left no body, but the outer exchange has kept the result. */
    @Override
    public Mono<MultiValueMap<String, String>> getFormData() {
        return body.isEmpty() ? outer.getFormData() : super.getFormData();
    }

    @Override
    public Mono<MultiValueMap<String, Part>> getMultipartData() {
        return body.isEmpty() ? outer.getMultipartData() : super.getMultipartData();
    }

    @Override
    public <T extends Principal> Mono<T> getPrincipal() {
        return outer.getPrincipal();
    }

    @Override
    public Builder mutate() {
        RequestAttempt attempt = RequestAttempt.of(this);
        KeyedAttempt keyed = attempt == null ? null : attempt.keyed();
        return keyed == null ? super.mutate() : new PrincipalWatch(super.mutate(), keyed::principalSet);
    }

    @Override
    public LocaleContext getLocaleContext() {
        return outer.getLocaleContext();
    }

    @Override
    public String transformUrl(String url) {
        return super.transformUrl(outer.transformUrl(url));
    }

    private static final class Request extends ServerHttpRequestDecorator {

        private final RecordedBody body;
        private volatile Map<String, Object> attributes = Map.of();

        Request(ServerHttpRequest original, RecordedBody body) {
            super(original);
            this.body = body;
        }

        @Override
        public Flux<DataBuffer> getBody() {
            return body.replay();
        }

        @Override
        public Map<String, Object> getAttributes() {
            return attributes;
        }
    }
}
