/* Two threads share a queue without a bound, and the consumer is the slower. What enqueue_frame
 * makes is all freed in the end, but ever later. */
#include "service.h"

#include <deque>
#include <mutex>
#include <thread>
#include <vector>

static std::mutex lock;
static std::deque<std::vector<float>> frames;

static void enqueue_frame()
{
    std::vector<float> frame(5000, 1.0F);
    const std::lock_guard<std::mutex> held(lock);
    frames.push_back(std::move(frame));
}

static void filter_frame()
{
    const std::lock_guard<std::mutex> held(lock);
    if (frames.empty())
        return;
    const std::vector<double> wide(frames.front().begin(), frames.front().end());
    use(wide.data());
    frames.pop_front();
}

int main()
{
    std::thread([] {
        while (usleep(10000) == 0)
            filter_frame();
    }).detach();
    for (long round = 0; is_serving(round); round++)
        for (int i = 0; i < 3; i++)
            enqueue_frame();
}
