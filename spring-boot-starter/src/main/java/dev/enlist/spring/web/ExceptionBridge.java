package dev.enlist.spring.web;

import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ConcurrentHashMap;
import org.springframework.beans.factory.BeanFactoryUtils;
import org.springframework.context.ApplicationContext;
import org.springframework.core.Ordered;
import org.springframework.core.annotation.AnnotationAwareOrderComparator;
import org.springframework.web.method.HandlerMethod;
import org.springframework.web.reactive.DispatchExceptionHandler;
import org.springframework.web.reactive.HandlerAdapter;
import org.springframework.web.reactive.HandlerResult;
import org.springframework.web.reactive.HandlerResultHandler;
import org.springframework.web.reactive.function.server.HandlerFunction;
import org.springframework.web.server.ServerWebExchange;
import reactor.core.publisher.Mono;

/**
 * Stands before WebFlux's handler adapters, to join {@code @ExceptionHandler} methods and the filter both ways. The
 * attempt learns which exception they took, and they get the failures that arise in the filter, such as the commit's.
 * A request that no filter has taken passes through untouched.
 *
 * <p>This is also the first place that comes after every {@code WebFilter}, so a request's idempotency key is taken here.
 */
final class ExceptionBridge implements HandlerAdapter, Ordered {

    private final ApplicationContext home;

    /** A child context, such as the management server's, inherits this bean but has adapters of its own. */
    private final Map<ApplicationContext, Dispatch> dispatches = new ConcurrentHashMap<>();

    ExceptionBridge(ApplicationContext home) {
        this.home = home;
    }

    @Override
    public int getOrder() {
        return HIGHEST_PRECEDENCE;
    }

    @Override
    public boolean supports(Object handler) {
        return handler instanceof HandlerMethod || handler instanceof HandlerFunction;
    }

    @Override
    public Mono<HandlerResult> handle(ServerWebExchange exchange, Object handler) {
        Dispatch dispatch = dispatchOf(Objects.requireNonNullElse(exchange.getApplicationContext(), home));
        HandlerAdapter adapter = dispatch.adapterFor(handler);
        RequestAttempt attempt = RequestAttempt.of(exchange);
        if (attempt == null) {
            return adapter.handle(exchange, handler);
        }
        attempt.exceptionHandlers(error -> dispatch.render(exchange, dispatch.advice(exchange, error)));
        KeyedAttempt keyed = attempt.keyed();
        if (keyed == null) {
            return watch(adapter.handle(exchange, handler), exchange, attempt, dispatch);
        }
        Mono<HandlerResult> result =
                watch(Mono.defer(() -> adapter.handle(exchange, handler)), exchange, attempt, dispatch);
        return keyed.around(exchange, dispatch.complete(exchange, result))
                .doOnError(attempt::raised)
                .then(Mono.empty());
    }

    private static Mono<HandlerResult> watch(
            Mono<HandlerResult> handled, ServerWebExchange exchange, RequestAttempt attempt, Dispatch dispatch) {
        return handled.doOnError(attempt::raised).doOnNext(result -> {
            DispatchExceptionHandler own = result.getExceptionHandler();
            if (own != null) {
                attempt.exceptionHandlers(error -> dispatch.render(exchange, own.handleError(exchange, error)));
                result.setExceptionHandler((same, error) -> {
                    attempt.raised(error);
                    return own.handleError(same, error);
                });
            }
        });
    }

    /** Not computeIfAbsent, which would make one event loop wait for another. */
    private Dispatch dispatchOf(ApplicationContext context) {
        Dispatch dispatch = dispatches.get(context);
        if (dispatch == null) {
            dispatch = Dispatch.of(context);
            dispatches.put(context, dispatch);
        }
        return dispatch;
    }

    /** What a context's DispatcherHandler would use without the bridge, found in the same way. */
    private record Dispatch(List<HandlerAdapter> adapters, List<HandlerResultHandler> resultHandlers) {

        static Dispatch of(ApplicationContext context) {
            return new Dispatch(all(context, HandlerAdapter.class), all(context, HandlerResultHandler.class));
        }

        private static <T> List<T> all(ApplicationContext context, Class<T> type) {
            return BeanFactoryUtils.beansOfTypeIncludingAncestors(context, type, true, false).values().stream()
                    .filter(bean -> !(bean instanceof ExceptionBridge))
                    .sorted(AnnotationAwareOrderComparator.INSTANCE)
                    .toList();
        }

        HandlerAdapter adapterFor(Object handler) {
            for (HandlerAdapter adapter : adapters) {
                if (adapter.supports(handler)) {
                    return adapter;
                }
            }
            throw new IllegalStateException("No HandlerAdapter: " + handler);
        }

        Mono<HandlerResult> advice(ServerWebExchange exchange, Throwable error) {
            Mono<HandlerResult> result = Mono.error(error);
            for (HandlerAdapter adapter : adapters) {
                if (adapter instanceof DispatchExceptionHandler advice) {
                    result = result.onErrorResume(unanswered -> advice.handleError(exchange, unanswered));
                }
            }
            return result;
        }

        /** Writes a handler's result, or else its own exception handler's, as the DispatcherHandler would. */
        Mono<Void> complete(ServerWebExchange exchange, Mono<HandlerResult> handled) {
            return handled.flatMap(result -> {
                DispatchExceptionHandler own = result.getExceptionHandler();
                Mono<Void> written = render(exchange, Mono.just(result));
                return own == null
                        ? written
                        : written.onErrorResume(error -> render(exchange, own.handleError(exchange, error)));
            });
        }

        Mono<Void> render(ServerWebExchange exchange, Mono<HandlerResult> answer) {
            return answer.flatMap(result -> resultHandlers.stream()
                    .filter(handler -> handler.supports(result))
                    .findFirst()
                    .orElseThrow(
                            () -> new IllegalStateException("No HandlerResultHandler for " + result.getReturnType()))
                    .handleResult(exchange, result));
        }
    }
}
